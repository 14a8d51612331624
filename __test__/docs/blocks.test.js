// Every js and ts block of the manual is compiled against the built declarations, and run.
//
// A page's blocks run in order, in one process and a temporary folder. Each is a module of its own, and takes the names
// that it does not declare from preludes/PAGE.ts. That file's `verify`, if it has one, checks what the blocks did.
import test from 'ava'
import { join } from 'node:path'
import { temporaryFolder } from '../support/folders.js'
import { startNats } from '../support/nats.js'
import { root, startNode } from '../support/processes.js'
import { blocksOf, guides, pages, read } from './pages.js'
import { buildProject } from './project.js'

const FENCE = '```'
const PRINTS = { README: /^Shipped { item: 'fern' }\n$/, store: /^{ born: 1815 }\nada { born: 1815 }\n$/ }

/** A page that is wrong, to show that these tests can fail. It shares the one compile. */
const mistaken = {
  name: 'mistaken',
  blocks: blocksOf(`Text\n\n${FENCE}js\nimport { open } from 'rockery'\nawait open('./data', { colour: 1 })\n${FENCE}`),
}

const teardowns = []
let nats, project

test.before(async () => {
  const scope = { teardown: (step) => teardowns.unshift(step) }
  nats = await startNats(scope)
  project = buildProject(temporaryFolder(scope), [...pages, mistaken], nats.url)
})

test.after.always(async () => {
  for (const step of teardowns) await step()
})

function run(t, { name }) {
  const { cwd, modules } = project.programs.get(name)
  const options = { cwd, env: { ...process.env, NATS_URL: nats.url, FORCE_COLOR: '0' }, timeout: 90_000 }
  return startNode(t, [join(root, '__test__/docs/run-page.js'), ...modules], options).ended
}

const isMistaken = (error) => error.startsWith(mistaken.name)

test('every block compiles', (t) => {
  t.deepEqual(
    project.errors.filter((error) => !isMistaken(error)),
    [],
  )
})

// One at a time: blocks have the timeouts of a real program, which a crowd of starting processes could use up.
for (const page of pages) {
  test.serial(`the blocks of ${page.path} run: ${page.blocks.length}`, async (t) => {
    const { code, stdout, stderr } = await run(t, page)
    t.is(stderr, '')
    t.is(code, 0)
    if (page.name in PRINTS) t.regex(stdout, PRINTS[page.name])
  })
}

test('a block with an option that does not exist neither compiles nor runs', async (t) => {
  t.regex(project.errors.filter(isMistaken).join(), /line 5: .*'colour'/)
  t.regex((await run(t, mistaken)).stderr, /INVALID_ARGUMENT/)
})

test('a block is found in a list too, and is left out only for a stated reason', (t) => {
  const block = `${FENCE}js\nrun()\n${FENCE}\n\n`
  const text = `<!-- untested: needs Redis -->\n\n${block}<!-- untested: -->\n\n${block}${block.replaceAll(/^(?=.)/gm, '  ')}`
  t.deepEqual(
    blocksOf(text).map(({ line, untested }) => [line, untested]),
    [
      [3, 'needs Redis'],
      [9, undefined],
      [13, undefined],
    ],
  )
})

test("the README's table has every page", (t) => {
  const listed = [...read('README.md').matchAll(/^\| \[.+?\]\((docs\/.+?)\)/gm)].map((match) => match[1])
  const missing = guides.filter((path) => !listed.includes(path))
  t.deepEqual(missing, [])
})
