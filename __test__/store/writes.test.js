import test from 'ava'
import { utf8 } from 'rockery'
import { temporaryDatabase } from '../support/folders.js'
import { coded, fill, keysOf } from './entries.js'

const strings = { keys: utf8, values: utf8 }

test('the last of 10,000 unawaited puts wins, with blocking and fsynced ones among them', async (t) => {
  const db = await temporaryDatabase(t, strings)
  const writes = []
  for (let index = 0; index < 10_000; index++) {
    if (index % 1700 === 0) {
      db.putSync('key', String(index))
      t.is(db.getSync('key'), String(index))
    } else writes.push(db.put('key', String(index), { sync: index % 900 === 0 }))
    if (index % 500 === 0) await Promise.resolve()
  }
  await Promise.all(writes)
  t.deepEqual([db.getSync('key'), db.latestSequenceNumber], ['9999', 10_000])
})

test('writes of every kind and size apply in the order of their calls', async (t) => {
  const db = await temporaryDatabase(t, { ...strings, merge: 'append' })
  const large = 'x'.repeat(1 << 20)
  const writes = [db.put('key', 'lost'), db.clear(), db.merge('key', large)]
  await Promise.resolve()
  writes.push(db.merge('key', '1', { sync: true }), db.tx([{ type: 'merge', key: 'key', value: '2' }]))
  db.mergeSync('key', '3')
  writes.push(db.merge('key', '4'))
  db.txSync((tx) => tx.merge('key', '5'))
  await Promise.all([...writes, db.merge('key', '6')])
  t.is(db.getSync('key').replace(large, '0'), '0123456')
})

test('a buffer that is changed or transferred after the call is stored as it was', async (t) => {
  const db = await temporaryDatabase(t)
  for (const size of [4, 1 << 20]) {
    for (const write of [db.put.bind(db), (key, value) => db.tx([{ type: 'put', key, value }])]) {
      await db.clear()
      const [key, value] = [Uint8Array.of(1), new Uint8Array(size).fill(7)]
      const written = write(key, value)
      key.fill(0)
      structuredClone(value, { transfer: [value.buffer] })
      await written
      t.true(db.getSync(Uint8Array.of(1)).equals(Buffer.alloc(size, 7)))
    }
  }
})

test('a view into a larger buffer stores only its own bytes', async (t) => {
  const db = await temporaryDatabase(t)
  const whole = Uint8Array.from({ length: 200 }, (_, index) => index)
  await db.put(whole.subarray(10, 60), whole.subarray(100, 103))
  t.deepEqual(db.getSync(whole.slice(10, 60)), Buffer.of(100, 101, 102))
})

test('a list of operations gives its length, across families', async (t) => {
  const db = await temporaryDatabase(t, strings)
  const other = await db.createCf('other', strings)
  const operations = [
    { type: 'put', key: 'a', value: '1', cf: other },
    { type: 'put', key: 'b', value: '2', cf: 'other' },
    { type: 'put', key: 'c', value: '3' },
    { type: 'put', key: 'd', value: '4' },
    { type: 'delete', key: 'c', value: 'needless' },
  ]
  t.deepEqual([await db.tx(operations, { sync: true }), db.txSync(operations)], [5, 5])
  t.deepEqual([await db.tx([]), db.txSync([])], [0, 0])
  t.deepEqual([await keysOf(db.iterator()), await keysOf(other.iterator())], [['d'], ['a', 'b']])
})

test('a list with one bad operation stores nothing, and its neighbours succeed', async (t) => {
  const db = await temporaryDatabase(t, strings)
  const good = { type: 'put', key: 'bad', value: '' }
  for (const [bad, code = 'INVALID_ARGUMENT'] of [
    [null],
    [{ ...good, type: 'set' }],
    [{ ...good, value: undefined }],
    [{ ...good, family: 'default' }],
    [{ ...good, ttl: 1 }],
    [{ ...good, type: 'merge' }],
    [{ ...good, cf: null }],
    [{ ...good, cf: 'missing' }, 'UNKNOWN_CF'],
  ]) {
    const before = db.put('a', '')
    t.throws(() => db.txSync([good, bad]), coded(code))
    await Promise.all([before, t.throwsAsync(db.tx([good, bad]), coded(code)), fill(db, ['z'])])
  }
  t.deepEqual(await keysOf(db.iterator()), ['a', 'z'])
})
