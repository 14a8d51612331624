// The package as a user gets it: packed, then installed in an empty folder. install/ has the slower ways.
import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { temporaryFolder } from '../support/folders.js'
import { root, startNode } from '../support/processes.js'
import {
  addon,
  commonJsExample,
  emptyProject,
  example,
  expectBothRun,
  install,
  licences,
  linksIn,
  manifest,
  pack,
} from './projects.js'

const project = emptyProject(test)
let packed

test.before(async () => {
  packed = await pack(project)
  await install(project, ['--ignore-scripts', packed.tarball])
})

const runs = test.macro(async (t, file, source) => {
  writeFileSync(join(project, file), source)
  const commandLine = [process.execPath, join(project, 'node_modules/rockery', manifest.bin.rockery)]
  await expectBothRun(t, { program: [process.execPath, join(project, file)], commandLine })
})

test("the README's example runs by import", runs, 'example.mjs', example)
test("the README's example runs by require", runs, 'example.cjs', commonJsExample)

test('the tarball holds the addon, the code, its types, the manual and the licences, and no more', (t) => {
  const expected = /^(dist\/.*\.(c?js|d\.c?ts)|docs\/.*\.(md|png|svg)|examples\/.*\.js)$/
  const others = packed.paths.filter((path) => !expected.test(path)).toSorted()
  t.deepEqual(others, ['CONTRIBUTING.md', 'LICENSE', 'README.md', 'package.json', licences, addon])
  for (const path of ['dist/index.d.ts', 'dist/index.d.cts']) t.true(packed.paths.includes(path), path)
})

test('each link of the installed manual leads to a file of the package, unless it cites a test of the checkout', (t) => {
  const links = linksIn(join(project, 'node_modules/rockery'))
  t.true(links.some(({ page, target }) => page === 'README.md' && target === 'docs/charts/headline.svg'))
  const citesTest = (target) => target.startsWith('__test__/') && existsSync(join(root, target))
  t.deepEqual(
    links.filter(({ target, isDead }) => isDead && !citesTest(target)),
    [],
  )
})

test('the installed dashboard serves its page, with the licence of uPlot', async (t) => {
  const source = `
    import { createServer } from 'node:http'
    import { openMessaging } from 'rockery'
    import { createDashboard } from 'rockery/dashboard'
    const messaging = await openMessaging({ path: './data' })
    const server = createServer(createDashboard({ messaging, authorize: () => true })).listen(0, '127.0.0.1', async () => {
      const response = await fetch('http://127.0.0.1:' + server.address().port + '?asset=page.js')
      console.log((await response.text()).slice(0, 100))
      server.close().closeAllConnections()
      await messaging.close()
    })`
  writeFileSync(join(project, 'dashboard.mjs'), source)
  const { stdout, stderr } = await startNode(t, [join(project, 'dashboard.mjs')], { cwd: temporaryFolder(t) }).ended
  t.regex(stdout, /uPlot.*MIT License/s, stderr)
})
