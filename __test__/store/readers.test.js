// The modes that only read, beside a writer in another process.
import { existsSync, readdirSync, rmSync, statSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { destroy, open, utf8 } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'
import { coded, pairsOf } from './entries.js'

const text = { keys: utf8, values: utf8 }

/** Gives a function that has another process, which holds the database, call one of its methods. */
async function remoteWriter(t, path) {
  const { child, line } = startProgram(
    t,
    async (rockery, folder) => {
      const db = await rockery.open(folder)
      console.log('open')
      for await (const call of require('node:readline').createInterface({ input: process.stdin })) {
        const [method, ...args] = JSON.parse(call)
        await db[method](...args)
        console.log('done')
      }
    },
    path,
  )
  await line()
  return (...call) => (child.stdin.write(`${JSON.stringify(call)}\n`), line())
}

test('a follower stays as it is until it catches up, across flushes and family changes', async (t) => {
  const path = temporaryFolder(t)
  const writer = await remoteWriter(t, path)
  await writer('put', 'k', '1')
  const follower = await openAt(t, path, { ...text, mode: 'follower' })
  const frozen = await openAt(t, path, { ...text, mode: 'readOnly' })
  const [cursor, snapshot] = [follower.iterator(), frozen.snapshot()]
  await writer('put', 'k', '2')
  for (let reads = 0; reads < 3; reads++) t.is(await follower.get('k'), '1')
  await follower.catchUp()
  t.is(await follower.get('k'), '2')

  await writer('put', 'k', '3')
  await writer('compact')
  await writer('createCf', 'new')
  await Promise.all([follower.catchUp(), follower.catchUp()])
  t.deepEqual([await follower.get('k'), follower.cfNames], ['3', ['default', 'new']])
  const family = follower.cf('new')
  await writer('dropCf', 'new')
  await follower.catchUp()
  await t.throwsAsync(family.get('k'), coded('UNKNOWN_CF'))
  t.deepEqual(await pairsOf(cursor), [['k', '1']])
  t.deepEqual([await frozen.get('k'), await snapshot.get('k')], ['1', '1'])
})

test('followers open and catch up beside a writer that flushes and compacts, and see no gap', async (t) => {
  const path = temporaryFolder(t)
  const writer = startProgram(
    t,
    async (rockery, folder) => {
      const db = await rockery.open(folder)
      process.stdin.resume().on('end', () => process.exit())
      for (let n = 1; ; n++) {
        await db.tx([`row${n}`, 'count'].map((key) => ({ type: 'put', key, value: `${n}` })))
        if (n % 20 === 0) await (n % 100 ? db.flush() : db.compact())
        if (n === 1) console.log('writing')
        await require('node:timers/promises').setTimeout(2)
      }
    },
    path,
  )
  await writer.line()
  let count = 0
  while (count < 300) {
    const follower = await open(path, { ...text, mode: 'follower' })
    for (let round = 0; round < 3; round++) {
      const seen = Number(await follower.get('count'))
      t.true(seen >= count)
      t.is((await follower.prefixIterator('row').toArray()).length, (count = seen))
      await follower.catchUp()
    }
    await follower.close()
  }
  writer.child.stdin.end()
  t.like(await writer.ended, { code: 0, stderr: '' })
  t.true(Number(await (await openAt(t, path, text)).get('count')) >= count)
})

test('a reader changes no file, creates nothing and refuses what it cannot do', async (t) => {
  const db = await temporaryDatabase(t, text)
  await db.put('k', 'v')
  await db.close()
  const files = () => readdirSync(db.path).map((name) => [name, statSync(join(db.path, name)).mtimeMs])
  const before = files()
  for (const mode of ['readOnly', 'follower']) {
    await t.throwsAsync(open(join(db.path, 'typo'), { mode }), coded('NOT_FOUND'))
    await t.throwsAsync(open(db.path, { mode, families: { missing: {} } }), coded('UNKNOWN_CF'))
    const reader = await open(db.path, { ...text, mode })
    t.is(await reader.get('k'), 'v')
    const calls = [
      ['put', 'k', 'v'],
      ['tx', []],
      ['ingest', []],
      ['flush'],
      ['compact'],
      ['createCf', 'a'],
      ['createBackup', 'a'],
    ]
    for (const [method, ...args] of calls) await t.throwsAsync(reader[method](...args), coded('READ_ONLY'))
    if (mode === 'follower') t.throws(() => reader.snapshot(), coded('UNSUPPORTED'))
    else await t.throwsAsync(reader.catchUp(), coded('UNSUPPORTED'))
    await t.throwsAsync(destroy(db.path), coded('LOCKED'))
    await reader.close()
  }
  t.false(existsSync(join(db.path, 'typo')))
  t.deepEqual(files(), before)
})

test('a reader refuses a database with a cut or missing table, and does not show it without', async (t) => {
  const db = await temporaryDatabase(t)
  await db.put('k', 'v').then(() => db.flush())
  await db.close()
  const table = join(
    db.path,
    readdirSync(db.path).find((name) => name.endsWith('.sst')),
  )
  for (const damage of [() => truncateSync(table, 100), () => rmSync(table)]) {
    damage()
    for (const mode of ['readOnly', 'follower']) await t.throwsAsync(open(db.path, { mode }), coded('CORRUPTION'))
  }
})
