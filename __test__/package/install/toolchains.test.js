// The tarball under TypeScript and esbuild, in a project without the optional peers.
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { temporaryFolder } from '../../support/folders.js'
import {
  asLocked,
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
  const tools = asLocked('typescript', '@types/node', 'esbuild')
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
const node16 = ['--module', 'node16']
const node10 = ['--module', 'commonjs', '--moduleResolution', 'node10', '--ignoreDeprecations', '6.0']
const bundler = ['--module', 'preserve', '--moduleResolution', 'bundler']
// Unlike a bare `require`, an import has types, and tsc turns it into one.
const importing = commonJsExample.replace(/^const (.*?) = require\('rockery'\)\nvoid/, "import $1 from 'rockery'\nvoid")

test('the example compiles under strict nodenext as ESM, and runs', compiles, 'nodenext.mts', example, nodenext)
test('the example compiles under strict nodenext as CommonJS, and runs', compiles, 'nodenext.cts', importing, nodenext)
test('the example compiles under strict node16 as CommonJS, and runs', compiles, 'node16.cts', importing, node16)
test('the example compiles under strict node10, and runs', compiles, 'node10.ts', importing, node10)
test('the example compiles under strict bundler, and runs', compiles, 'bundler.mts', example, bundler)

const bundles = test.macro(async (t, name, source) => {
  const cwd = join(project, name)
  mkdirSync(cwd)
  symlinkSync(join(project, 'node_modules'), join(cwd, 'node_modules'))
  writeFileSync(join(cwd, 'app.js'), source)
  const recipe = read('docs/installing.md').match(/```sh\n(npx esbuild.*?)```/s)[1]
  await output(t, ['sh', '-ec', recipe], { cwd })
  const elsewhere = temporaryFolder(t)
  cpSync(join(cwd, 'out'), elsewhere, { recursive: true })
  await expectBothRun(t, {
    program: [process.execPath, join(elsewhere, 'app.mjs')],
    commandLine: [process.execPath, join(elsewhere, 'rockery.mjs')],
  })
})

test("the docs' esbuild recipe bundles the example as ESM, to run without node_modules", bundles, 'esm', example)
test("the docs' esbuild recipe bundles the example as CommonJS too", bundles, 'commonjs', commonJsExample)
