import test from 'ava'
import { utf8 } from 'rockery'
import { temporaryDatabase } from '../support/folders.js'
import { fill, keysOf } from './entries.js'

const strings = { keys: utf8, values: utf8 }

test('a snapshot keeps every family as it was, on every read path', async (t) => {
  const db = await temporaryDatabase(t, strings)
  const other = await db.createCf('other', strings)
  await Promise.all([fill(db, ['a', 'b']), fill(other, ['a', 'b'])])
  const snapshot = db.snapshot()
  await Promise.all([db, other].flatMap((family) => [family.clear(), family.put('a', 'new'), family.put('c', 'new')]))
  for (const reader of [snapshot, snapshot.cf(other)]) {
    t.deepEqual([await reader.get('a'), reader.getSync('b'), await reader.has('c')], ['a', 'b', false])
    t.deepEqual(await reader.multiGet([...'abc']), ['a', 'b', undefined])
    t.deepEqual(reader.multiGetSync([...'abc']), ['a', 'b', undefined])
    t.deepEqual([await keysOf(reader.iterator()), await keysOf(reader.prefixIterator('b'))], [['a', 'b'], ['b']])
  }
})

test('a hot key does not leak between a snapshot and the latest data', async (t) => {
  const db = await temporaryDatabase(t, strings)
  await db.put('key', 'old')
  const snapshot = db.snapshot()
  await db.put('key', 'new')
  for (const reader of [snapshot, db, snapshot, db]) {
    for (let read = 0; read < 4; read++) t.is(reader.getSync('key'), reader === db ? 'new' : 'old')
  }
})

test('closing one snapshot, even twice, leaves another of the same moment', async (t) => {
  const db = await temporaryDatabase(t, strings)
  await db.put('key', 'old')
  const [first, second] = [db.snapshot(), db.snapshot()]
  first.close()
  first[Symbol.dispose]()
  await db.delete('key')
  t.is(second.getSync('key'), 'old')
})
