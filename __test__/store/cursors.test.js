import test from 'ava'
import { utf8 } from 'rockery'
import { temporaryDatabase } from '../support/folders.js'
import { coded, fill, keysOf, numbered, pairsOf } from './entries.js'
import { select } from './sorted-map.js'

async function databaseOf(t, keys) {
  const db = await temporaryDatabase(t, { keys: utf8, values: utf8 })
  await fill(db, [...keys])
  return db
}

test('all bounds hold together, on present and absent keys, and reverse is forward reversed', async (t) => {
  const db = await databaseOf(t, 'bdf')
  let ranges = [{ reverse: false }, { reverse: true }]
  for (const name of ['gt', 'gte', 'lt', 'lte', 'from']) {
    const choices = name.startsWith('g') ? [undefined, 'b', 'c', 'd'] : [undefined, '', 'd', 'e', 'f']
    ranges = ranges.flatMap((range) => choices.map((key) => ({ ...range, [name]: key })))
  }
  const scan = (range) => Array.from(db.iterator(range), ({ key }) => key).join()
  t.deepEqual(
    ranges.filter((range) => scan(range) !== select([...'bdf'], range).join()),
    [],
  )
})

test('from starts at its key, or at the next in the direction of travel', async (t) => {
  const db = await databaseOf(t, '1245')
  for (const [range, expected] of [
    [{ from: '2' }, '245'],
    [{ from: '3' }, '45'],
    [{ from: '6' }, ''],
    [{ from: '2', reverse: true }, '21'],
    [{ from: '3', reverse: true }, '21'],
    [{ from: '9', reverse: true, gte: '2', lt: '5' }, '42'],
  ]) {
    t.deepEqual(await keysOf(db.iterator(range)), [...expected])
  }
})

test('a limit is exact, around the size of each fetch', async (t) => {
  const keys = numbered(6000)
  const db = await databaseOf(t, keys)
  for (const limit of [0, 1, 16, 17, 256, 257, 4096, 5999, 6000, 6001, Infinity]) {
    t.is((await keysOf(db.iterator({ limit }))).join(), keys.slice(0, limit).join())
  }
})

test('next, nextSync, nextMany and valid share one position, and the end stays the end', async (t) => {
  const cursor = (await databaseOf(t, 'abcd')).iterator()
  t.deepEqual([cursor.valid(), cursor.valid(), await cursor.next()], [true, true, { key: 'a', value: 'a' }])
  t.is(cursor.nextSync().key, 'b')
  t.deepEqual([(await cursor.nextMany(0)).length, (await cursor.nextMany(5)).length], [0, 2])
  t.deepEqual([cursor.valid(), await cursor.next(), cursor.nextSync()], [false, undefined, undefined])
})

test('seek goes back and forth, also from the end, within the bounds and the limit', async (t) => {
  const cursor = (await databaseOf(t, 'abdef')).iterator({ gte: 'b', lt: 'f', limit: 3 })
  const found = [...'czaeb'].map((key) => (cursor.seek(key), cursor.nextSync()?.key))
  t.deepEqual(found, ['d', undefined, 'b', 'e', undefined])
})

test('a cursor sees the data as of its creation', async (t) => {
  const db = await databaseOf(t, 'ab')
  const cursor = db.iterator()
  await Promise.all([db.delete('a'), db.put('b', 'new'), db.put('c', 'new')])
  t.is((await pairsOf(cursor)).join(' '), 'a,a b,b')
})

test('without values, nothing is decoded', async (t) => {
  const db = await databaseOf(t, '')
  await db.cf('default').put('a', Buffer.of(0xff))
  t.deepEqual(await db.iterator({ values: false }).toArray(), [{ key: 'a', value: undefined }])
})

test('next goes on past an entry that cannot be decoded', async (t) => {
  const db = await databaseOf(t, 'b')
  await db.cf('default').put('a', Buffer.of(0xff))
  const cursor = db.iterator()
  await t.throwsAsync(cursor.next(), coded('DECODE'))
  t.is((await cursor.next()).key, 'b')
})

test('nextMany gives the entries before one that cannot be decoded, then the error, then the rest', async (t) => {
  const keys = numbered(6000)
  const db = await databaseOf(t, keys)
  // Within a fetch, twice in a row, first in a fetch, and last within the limit.
  for (const index of [2, 3, 4096, 5499]) await db.cf('default').put(keys[index], Buffer.of(0xff))
  const cursor = db.iterator({ limit: 5500 })
  const calls = await Promise.allSettled(Array.from({ length: 8 }, () => cursor.nextMany(5000)))
  const run = (from, to) => keys.slice(from, to).join()
  t.deepEqual(
    calls.map(({ value, reason }) => reason?.code ?? value.map(({ key }) => key).join()),
    [run(0, 2), 'DECODE', 'DECODE', run(4, 4096), 'DECODE', run(4097, 5499), 'DECODE', ''],
  )
})

test('the error that nextMany leaves goes to any next read, unless a seek comes first', async (t) => {
  const db = await databaseOf(t, 'ac')
  await db.cf('default').put('b', Buffer.of(0xff))
  const cursors = [db.iterator(), db.iterator(), db.iterator()]
  for (const cursor of cursors) t.deepEqual(await cursor.nextMany(Infinity), [{ key: 'a', value: 'a' }])
  t.throws(() => cursors[0].nextSync(), coded('DECODE'))
  await t.throwsAsync(cursors[1].toArray(), coded('DECODE'))
  cursors[2].seek('c')
  t.deepEqual(await keysOf(cursors[2]), ['c'])
})

test('leaving a loop closes the cursor', async (t) => {
  const db = await databaseOf(t, 'abc')
  const cursors = [db.iterator(), db.iterator(), db.iterator()]
  for (const { key } of cursors[0]) if (key === 'a') break
  for await (const { key } of cursors[1]) if (key === 'a') break
  cursors[2][Symbol.dispose]()
  for (const cursor of cursors) t.throws(() => cursor.nextSync(), coded('CLOSED'))
})

test('a scan crosses thousands of deleted keys, both ways', async (t) => {
  const keys = numbered(5000)
  const db = await databaseOf(t, keys)
  await Promise.all(keys.slice(1, -1).map((key) => db.delete(key)))
  t.deepEqual(await keysOf(db.iterator()), ['00000', '04999'])
  t.deepEqual(await keysOf(db.iterator({ reverse: true })), ['04999', '00000'])
})

test('changing a bound or a returned key does not move the cursor', async (t) => {
  const db = await databaseOf(t, numbered(100))
  const lt = Buffer.from('00090')
  const cursor = db.cf('default').iterator({ lt })
  lt.fill(0)
  const seen = []
  for await (const { key } of cursor) {
    seen.push(String(key))
    key.fill(0xff)
  }
  t.deepEqual(seen, numbered(90))
})
