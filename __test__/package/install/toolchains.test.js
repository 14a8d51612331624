// The tarball under TypeScript and esbuild, in a project without the optional peers.
import { cpSync, existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { temporaryFolder } from '../../support/folders.js'
import {
  commonJsExample,
  emptyProject,
  example,
  expectBothRun,
  install,
  manifest,
  output,
  pack,
  read,
} from '../projects.js'

const project = emptyProject(test)
const command = (name) => join(project, 'node_modules/.bin', name)

test.before(async (t) => {
  const { packages } = JSON.parse(read('package-lock.json'))
  const tools = ['typescript', '@types/node', 'esbuild'].map(
    (name) => `${name}@${packages[`node_modules/${name}`].version}`,
  )
  await install(project, ['--ignore-scripts', (await pack(project)).tarball, ...tools])
  for (const peer of Object.keys(manifest.peerDependencies)) t.false(existsSync(join(project, 'node_modules', peer)))
})

// JavaScript does not say what a queue holds.
const typed = (source) =>
  `${source.replace(".queue('mail')", ".queue<{ order: string }>('mail')")}
  export type { DashboardOptions } from 'rockery/dashboard'`

const compiles = test.macro(async (t, file, source, flags) => {
  writeFileSync(join(project, file), typed(source))
  const strict = ['--strict', '--skipLibCheck', 'false', '--target', 'es2022', '--lib', 'es2022', '--types', 'node']
  await output(t, [command('tsc'), ...strict, ...flags, file], { cwd: project })
  const program = [process.execPath, join(project, file.replace(/ts$/, 'js'))]
  await expectBothRun(t, { program, commandLine: [command('rockery')] })
})

const nodenext = ['--module', 'nodenext']
const bundler = ['--module', 'preserve', '--moduleResolution', 'bundler']
// Unlike a bare `require`, an import has types, and tsc turns it into one.
const importing = commonJsExample.replace(/^const (.*?) = require\('rockery'\)\nvoid/, "import $1 from 'rockery'\nvoid")

test('the example compiles under strict nodenext as ESM, and runs', compiles, 'nodenext.mts', example, nodenext)
test('the example compiles under strict nodenext as CommonJS, and runs', compiles, 'nodenext.cts', importing, nodenext)
test('the example compiles under strict bundler, and runs', compiles, 'bundler.mts', example, bundler)

test("the docs' esbuild recipe bundles the example and the command line, to run without node_modules", async (t) => {
  writeFileSync(join(project, 'app.js'), example)
  const recipe = read('docs/installing.md').match(/```sh\n(npx esbuild.*?)```/s)[1]
  await output(t, ['sh', '-ec', recipe], { cwd: project })
  const elsewhere = temporaryFolder(t)
  cpSync(join(project, 'out'), elsewhere, { recursive: true })
  await expectBothRun(t, {
    program: [process.execPath, join(elsewhere, 'app.mjs')],
    commandLine: [process.execPath, join(elsewhere, 'rockery.mjs')],
  })
})
