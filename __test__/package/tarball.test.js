// The package as a user gets it: packed, then installed in an empty folder.
import { execFile } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import test from 'ava'
import { temporaryFolder } from '../support/folders.js'
import { root, startNode } from '../support/processes.js'

const example = readFileSync(join(root, 'README.md'), 'utf8').match(/```js\n(.*?)```/s)[1]
const project = mkdtempSync(join(tmpdir(), 'rockery-test-'))
let packed

// Without scripts, packing takes what is built and rebuilds nothing under the other tests.
const npm = (cwd, ...args) => promisify(execFile)('npm', [...args, '--ignore-scripts'], { cwd })

test.before(async () => {
  const { stdout } = await npm(root, 'pack', '--json', '--pack-destination', project)
  packed = Object.values(JSON.parse(stdout))[0]
  writeFileSync(join(project, 'package.json'), '{}')
  await npm(project, 'install', '--prefer-offline', '--no-audit', `./${packed.filename}`)
})

test.after.always(() => rmSync(project, { recursive: true, force: true }))

const runsExample = test.macro(async (t, file, source) => {
  writeFileSync(join(project, file), source)
  const { code, stdout, stderr } = await startNode(t, [join(project, file)], { cwd: temporaryFolder(t) }).ended
  t.is(code, 0, stderr)
  t.is(stdout, "Shipped { item: 'fern' }\n")
})

test("the README's example runs by import", runsExample, 'example.mjs', example)

test(
  "the README's example runs by require",
  runsExample,
  'example.cjs',
  example.replace(/^import (.*?) from 'rockery'(.*)$/s, "const $1 = require('rockery')\nvoid (async () => {$2})()"),
)

test('the tarball holds the addon, the code, its types and the licence, and no more', (t) => {
  const paths = packed.files.map((file) => file.path)
  const others = paths.filter((path) => !/^(dist\/.*\.(js|d\.ts)|rockery\..*\.node)$/.test(path))
  t.deepEqual(others.toSorted(), ['LICENSE', 'README.md', 'examples/tracing/instrument.js', 'package.json'])
  t.true(paths.includes('dist/index.d.ts'))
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
