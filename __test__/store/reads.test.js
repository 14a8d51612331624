import test from 'ava'
import { utf8 } from 'rockery'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { bytes, fill, keysOf, numbered } from './entries.js'

/** The values of `keys`, which are all the keys in their order, by every way to read. */
async function everyRead(reader, keys) {
  return [
    keys.map((key) => reader.getSync(key)),
    await Promise.all(keys.map((key) => reader.get(key))),
    reader.multiGetSync(keys),
    await reader.multiGet(keys),
    [...reader.iterator()].map(({ value }) => value),
    (await reader.iterator({ reverse: true }).toArray()).map(({ value }) => value).toReversed(),
  ]
}

test('a missing key is undefined, and an empty value is not', async (t) => {
  const db = await temporaryDatabase(t)
  await db.put('empty', '')
  t.deepEqual([await db.get('missing'), await db.has('missing'), db.hasSync('missing')], [undefined, false, false])
  t.deepEqual([await db.get('empty'), await db.has('empty'), db.hasSync('empty')], [Buffer.alloc(0), true, true])
  t.deepEqual([db.keyMayExist('missing'), db.keyMayExist('empty')], [false, true])
})

test('multiGet keeps the order of its keys, with gaps and repeats, for none and for many', async (t) => {
  const db = await temporaryDatabase(t, { values: utf8 })
  await fill(db, numbered(500))
  t.deepEqual([await db.multiGet([]), db.multiGetSync([])], [[], []])
  t.deepEqual(await db.multiGet(['00002', 'x', '00001', '00002']), ['00002', undefined, '00001', '00002'])
  t.deepEqual(await db.multiGet(numbered(501).toReversed()), [undefined, ...numbered(500).toReversed()])
})

test('empty and odd keys are distinct and in byte order, in memory, in a transaction and on disk', async (t) => {
  const keys = ['', '\0', '\0\0', 'a', 'a\0', '\x80', '\xc3\x28', '\xff', '\xff\xff'].map(bytes)
  async function check(reader) {
    for (const values of await everyRead(reader, keys)) t.deepEqual(values, keys)
    t.deepEqual(await keysOf(reader.iterator()), keys)
    t.deepEqual(await keysOf(reader.iterator({ lt: '' })), [])
    t.deepEqual(await keysOf(reader.iterator({ lte: '', reverse: true })), [keys[0]])
  }
  const db = await temporaryDatabase(t)
  await db.tx(async (tx) => {
    await fill(tx, keys.toReversed())
    await check(tx)
  })
  await check(db)
  await check(db.snapshot())
  await db.close()
  await check(await openAt(t, db.path, { cacheSize: 0 }))
})

test('values of every size come back as Buffers that later reads leave alone', async (t) => {
  const edges = [1, 32, 128, 4096, 2 ** 14, 2 ** 16, 2 ** 18, 2 ** 21, 2 ** 21 + 64]
  const sizes = [...edges.flatMap((size) => [size - 1, size, size + 1]), 2 ** 24]
  const values = sizes.map((size, index) => Buffer.alloc(size, index + 1))
  const keys = numbered(sizes.length)
  const db = await temporaryDatabase(t)
  await Promise.all(keys.map((key, index) => db.put(key, values[index])))
  for (const found of await everyRead(db, keys)) {
    const wrong = sizes.filter((_, index) => !Buffer.isBuffer(found[index]) || !found[index].equals(values[index]))
    t.deepEqual(wrong, [])
  }
})

test('changing a result changes no later one', async (t) => {
  const db = await temporaryDatabase(t)
  await fill(db, ['a', 'b'])
  await db.tx(async (tx) => {
    tx.put('b', 'b')
    for (const reader of [db, tx, db, tx]) {
      const results = await everyRead(reader, ['a', 'b'])
      for (const values of results) t.is(values.join(), 'a,b')
      for (const value of results.flat()) value.fill(0)
    }
  })
})

test('a hot key shows each new write', async (t) => {
  const db = await temporaryDatabase(t, { values: utf8 })
  for (const [write, expected] of [
    [() => db.put('key', '1'), '1'],
    [() => db.delete('key'), undefined],
    [() => db.txSync((tx) => tx.put('key', '2')), '2'],
    [() => db.deleteRange('a', 'z'), undefined],
    [() => db.putSync('key', '3'), '3'],
    [() => db.clear(), undefined],
  ]) {
    await write()
    for (let read = 0; read < 4; read++) t.is(db.getSync('key'), expected)
  }
})

test('a loop of awaited reads lets the event loop turn', async (t) => {
  const db = await temporaryDatabase(t)
  const loop = { hasTurned: false }
  setImmediate(() => (loop.hasTurned = true))
  for (let reads = 0; reads < 1e6 && !loop.hasTurned; reads++) await db.get('key')
  t.true(loop.hasTurned)
})
