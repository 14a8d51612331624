import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { utf8 } from 'rockery'
import { RockeryLevel } from 'rockery/level'
import { openAt, temporaryFolder } from '../support/folders.js'
import { root, startNode, startProgram } from '../support/processes.js'

function temporaryLevel(t, options) {
  const level = new RockeryLevel(temporaryFolder(t), options)
  t.teardown(() => level.close())
  return level
}

test("abstract-level's own suite passes", async (t) => {
  const { child, ended } = startNode(t, ['__test__/level/suite.js', temporaryFolder(t)])
  // The reader behind `line()` pauses the output once a thousand lines are unread.
  child.stdout.on('pause', () => child.stdout.resume())
  const { code, stdout, stderr } = await ended
  t.deepEqual(stdout.match(/^not ok.*(\n {2}.*)*/gm), null)
  t.is(code, 0, stderr)
  const passed = Number(stdout.match(/^# pass +(\d+)/m)[1])
  t.log(`${passed} assertions`)
  t.true(passed >= 5168)
})

test('a native handle shares the data of the adapter', async (t) => {
  const level = temporaryLevel(t)
  await level.sublevel('users').put('ada', '1815', { sync: true })
  const db = await openAt(t, level.location, { keys: utf8, values: utf8 })
  t.is(await db.get('!users!ada'), '1815')
})

test('the option rockery reaches open', async (t) => {
  const error = await t.throwsAsync(temporaryLevel(t, { rockery: { cacheSiz: 1 } }).open())
  t.regex(error.cause.message, /cacheSize/)
})

test('a folder that another process holds gives LEVEL_LOCKED', async (t) => {
  const level = temporaryLevel(t)
  await level.open()
  const program = async (_, path) => {
    const other = new (await import('rockery/level')).RockeryLevel(path)
    await other.open().catch((error) => console.log(error.cause.code))
  }
  t.is(await startProgram(t, program, level.location).line(), 'LEVEL_LOCKED')
})

test('clear goes on past one write, and stops at its limit', async (t) => {
  const level = temporaryLevel(t)
  await level.batch(Array.from({ length: 2502 }, (_, index) => ({ type: 'put', key: `${1000 + index}`, value: '' })))
  await level.clear({ gt: '1000', limit: 2500 })
  t.deepEqual(await level.keys().all(), ['1000', '3501'])
})

test("importing 'rockery' does not load abstract-level", async (t) => {
  const child = startProgram(t, () => console.log(Object.keys(require.cache).join()))
  t.notRegex(await child.line(), /abstract-level/)
})

test('without abstract-level, the adapter says what to install', async (t) => {
  const folder = temporaryFolder(t)
  for (const file of ['level/peer.js', 'store/errors.js']) cpSync(join(root, 'dist/src', file), join(folder, file))
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }')
  const { stderr } = await startNode(t, [join(folder, 'level/peer.js')], { env: {} }).ended
  t.regex(stderr, /RockeryError: .*npm install abstract-level/)
})
