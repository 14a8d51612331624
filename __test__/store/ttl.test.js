import { setImmediate } from 'node:timers/promises'
import test from 'ava'
import { utf8 } from 'rockery'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { coded, fill, keysOf, numbered, pairsOf } from './entries.js'

const strings = { keys: utf8, values: utf8 }
const HOUR = 3_600_000

/** Waits until the clock has passed the deadline of all that has been put with `ttl`. */
async function outlive(ttl) {
  const deadline = Date.now() + ttl
  while (Date.now() <= deadline) await setImmediate()
}

test('an expired key is gone from every read path, also after reopening', async (t) => {
  const db = await temporaryDatabase(t, { ...strings, ttl: 1 })
  await Promise.all([db.put('a', 'a'), db.put('b', '', { ttl: HOUR }), db.put('c', 'c', { ttl: Infinity })])
  await outlive(1)
  async function check(reader) {
    t.deepEqual([await reader.get('a'), reader.hasSync('a'), reader.getSync('b')], [undefined, false, ''])
    t.deepEqual(await reader.multiGet([...'abc']), [undefined, '', 'c'])
    t.deepEqual(reader.multiGetSync([...'abc']), [undefined, '', 'c'])
    t.is((await pairsOf(reader.iterator())).join(' '), 'b, c,c')
    t.deepEqual(await keysOf(reader.iterator({ values: false, reverse: true })), ['c', 'b'])
  }
  await check(db)
  await check(db.snapshot())
  await db.tx(check)
  await db.close()
  await check(await openAt(t, db.path, strings))
})

test('a hot key expires too', async (t) => {
  const db = await temporaryDatabase(t, { ttl: 20 })
  // A key that expired before these reads never became hot.
  do db.putSync('key', 'value')
  while (!numbered(4).every(() => db.getSync('key')))
  await outlive(20)
  t.false(db.hasSync('key'))
})

test('transactions take a ttl, and an expired put does not uncover the old value', async (t) => {
  const db = await temporaryDatabase(t, { ...strings, ttl: Infinity })
  await fill(db, ['a', 'b'])
  await db.tx([{ type: 'put', key: 'a', value: '', ttl: 0.5 }])
  await db.tx(async (tx) => {
    tx.put('b', '', { ttl: 1 })
    tx.put('c', 'c', { ttl: Number.MAX_SAFE_INTEGER })
    await outlive(1)
    t.deepEqual([tx.getSync('b'), await pairsOf(tx.iterator())], [undefined, [['c', 'c']]])
  })
  t.deepEqual(await pairsOf(db.iterator()), [['c', 'c']])
})

test('a scan crosses thousands of expired keys', async (t) => {
  const db = await temporaryDatabase(t, { ...strings, ttl: 1 })
  await Promise.all([fill(db, numbered(5000)), db.put('last', '', { ttl: HOUR })])
  await outlive(1)
  t.deepEqual(await keysOf(db.iterator({ limit: 1 })), ['last'])
})

test('a new ttl holds for later puts, through older objects too', async (t) => {
  const db = await temporaryDatabase(t)
  const family = await db.createCf('expiring', { ...strings, ttl: HOUR })
  await family.put('before', '')
  await db.createCf('expiring', { ttl: 1 })
  await family.put('after', '')
  await outlive(1)
  t.deepEqual(await keysOf(family.iterator()), ['before'])
})

test('a ttl is refused where keys do not expire, and where it is no duration', async (t) => {
  const db = await temporaryDatabase(t, { families: { expiring: { ttl: HOUR } } })
  await t.throwsAsync(db.put('a', '', { ttl: HOUR }), coded('INVALID_ARGUMENT'))
  for (const ttl of [0, -1, NaN, '1', null]) {
    await t.throwsAsync(db.cf('expiring').put('a', '', { ttl }), coded('INVALID_ARGUMENT'))
  }
})
