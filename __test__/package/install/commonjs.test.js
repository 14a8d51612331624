// Each entry point in a CommonJS project of TypeScript, which has the peer of `rockery/level`.
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { asLocked, emptyProject, install, output, pack } from '../projects.js'

/** Before 5.7, `Buffer` takes no type argument. */
const OLDEST_TYPESCRIPT = '5.7.2'

const project = emptyProject(test)

test.before(async () => {
  const packages = [
    ...asLocked('typescript', '@types/node', 'abstract-level'),
    `oldest@npm:typescript@${OLDEST_TYPESCRIPT}`,
  ]
  await install(project, ['--ignore-scripts', (await pack(project)).tarball, ...packages])
})

const APP = `
  import { type Database, open, openMessaging, RockeryError, utf8 } from 'rockery'
  import { createDashboard } from 'rockery/dashboard'
  import { RockeryLevel } from 'rockery/level'

  async function main() {
    const db: Database<string, string> = await open('./data', { keys: utf8, values: utf8 })
    // @ts-expect-error The types are not \`any\`.
    const refused: unknown = await db.put('fern', 1).catch((error) => error)
    console.log(refused instanceof RockeryError && refused.code)
    console.log(typeof createDashboard({ messaging: await openMessaging({ db }), authorize: () => true }))
    const level: RockeryLevel<string, number> = new RockeryLevel('./level', { valueEncoding: 'json' })
    await level.put('ferns', 2)
    console.log((await level.get('ferns'))?.toFixed(1))
  }
  void main()`

/** Compiles `files` in a folder of their own, and gives what the first one prints. */
async function compileAndRun(t, compiler, options, files) {
  const cwd = join(project, t.title.replaceAll(/\W+/g, '-'))
  const compilerOptions = {
    strict: true,
    skipLibCheck: false,
    target: 'es2022',
    lib: ['es2022'],
    types: ['node'],
    ...options,
  }
  mkdirSync(cwd)
  writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
  for (const [name, source] of Object.entries(files)) writeFileSync(join(cwd, name), source)
  await output(t, [process.execPath, join(project, 'node_modules', compiler, 'bin/tsc')], { cwd })
  return output(t, [process.execPath, Object.keys(files)[0].replace(/ts$/, 'js')], { cwd })
}

const runs = test.macro(async (t, compiler, options) => {
  t.is(await compileAndRun(t, compiler, options, { 'app.ts': APP }), 'INVALID_ARGUMENT\nfunction\n2.0\n')
})

const node16 = { module: 'node16' }
const node10 = { module: 'commonjs', moduleResolution: 'node10' }

test('each entry point compiles and runs under node16', runs, 'typescript', node16)
test('each entry point compiles and runs under node10', runs, 'typescript', { ...node10, ignoreDeprecations: '6.0' })
test('each entry point compiles and runs under node16 of the oldest TypeScript', runs, 'oldest', node16)
test('each entry point compiles and runs under node10 of the oldest TypeScript', runs, 'oldest', node10)

test('a CommonJS library and an ES module share their classes, and the types of those', async (t) => {
  const files = {
    'app.mts': `
      import { type Database, RockeryError } from 'rockery'
      import { createDashboard } from 'rockery/dashboard'
      import { RockeryLevel } from 'rockery/level'
      import * as library from './library.cjs'
      const db: Database = await library.open('./data')
      const level: RockeryLevel = new library.RockeryLevel('./level')
      console.log(level instanceof RockeryLevel, library.RockeryError === RockeryError, library.createDashboard === createDashboard)
      await Promise.all([db.close(), level.close()])`,
    'library.cts': `
      export { open, RockeryError } from 'rockery'
      export { createDashboard } from 'rockery/dashboard'
      export { RockeryLevel } from 'rockery/level'`,
  }
  t.is(await compileAndRun(t, 'typescript', node16, files), 'true true true\n')
})
