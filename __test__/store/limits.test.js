import test from 'ava'
import { limits } from 'rockery'
import { temporaryDatabase } from '../support/folders.js'
import { coded, numbered } from './entries.js'

test('a key of the largest size works as a key and as every bound', async (t) => {
  const db = await temporaryDatabase(t)
  const [low, high] = ['a', 'b'].map((letter) => letter.repeat(limits.key))
  await Promise.all([db.put(low, 'low'), db.put(high, 'high')])
  const scan = async (cursor) => (await cursor.toArray()).map(({ value }) => value).join()
  t.is([await db.get(low), ...(await db.multiGet([high]))].join(), 'low,high')
  t.is(await scan(db.iterator({ gt: low, lte: high })), 'high')
  t.is(await scan(db.iterator({ from: high, reverse: true })), 'high,low')
  t.is(await scan(db.prefixIterator(low)), 'low')
  await db.deleteRange(low, high)
  t.is(await scan(db.iterator()), 'high')
  await db.clear()
  t.is(await scan(db.iterator()), '')
})

test('a key one byte larger is refused everywhere, counted in bytes', async (t) => {
  const db = await temporaryDatabase(t)
  for (const key of [Buffer.alloc(limits.key + 1), `${'é'.repeat(limits.key / 2)}a`]) {
    const calls = [db.put(key, ''), db.get(key), db.has(key), db.delete(key), db.multiGet([key])]
    calls.push(db.deleteRange('', key), db.tx([{ type: 'delete', key }]))
    await Promise.all(calls.map((call) => t.throwsAsync(call, coded('TOO_LARGE'))))
    t.throws(() => db.iterator({ lt: key }), coded('TOO_LARGE'))
    t.throws(() => db.prefixIterator(key), coded('TOO_LARGE'))
    t.throws(() => db.iterator().seek(key), coded('TOO_LARGE'))
  }
  t.is(db.latestSequenceNumber, 0)
})

test('a value past the limit is refused, and its neighbours are stored', async (t) => {
  const db = await temporaryDatabase(t)
  const value = new Uint8Array(limits.value + 1)
  await Promise.all([
    db.put('a', ''),
    t.throwsAsync(db.put('b', value), coded('TOO_LARGE', /256 MiB/)),
    db.put('c', ''),
  ])
  t.is(db.latestSequenceNumber, 2)
})

test('a transaction of 20,000 operations is stored whole', async (t) => {
  const db = await temporaryDatabase(t)
  t.is(await db.tx(numbered(20_000).map((key) => ({ type: 'put', key, value: key }))), 20_000)
  t.is((await db.iterator().toArray()).length, 20_000)
})
