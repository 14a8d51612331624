import test from 'ava'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { coded, fill, keysOf, latin1 } from './entries.js'

const strings = { keys: latin1, values: latin1 }

test('deleteRange includes from and excludes to, and an empty range removes nothing', async (t) => {
  const db = await temporaryDatabase(t, strings)
  await fill(db, [...'abcde'])
  await Promise.all([db.deleteRange('b', 'd'), db.deleteRange('e', 'e')])
  t.deepEqual(await keysOf(db.iterator()), [...'ade'])
  t.deepEqual(await db.multiGet([...'abcd']), ['a', undefined, undefined, 'd'])
})

test('a range deleted in a list spares what is put after it', async (t) => {
  const db = await temporaryDatabase(t, strings)
  const [a, b] = [...'ab'].map((key) => ({ type: 'put', key, value: '' }))
  await db.tx([a, { type: 'deleteRange', from: '', to: 'z' }, b])
  t.deepEqual(await keysOf(db.iterator()), ['b'])
})

test('a backward range is refused, alone and in a list, and the next put works', async (t) => {
  const db = await temporaryDatabase(t, strings)
  await t.throwsAsync(db.deleteRange('z', 'a'), coded('INVALID_ARGUMENT'))
  const operations = [
    { type: 'put', key: 'lost', value: '' },
    { type: 'deleteRange', from: 'z', to: 'a' },
  ]
  await t.throwsAsync(db.tx(operations), coded('INVALID_ARGUMENT'))
  await db.put('next', '')
  t.deepEqual(await keysOf(db.iterator()), ['next'])
})

test('clear removes the least and the greatest keys of its own family, awaited or not, for good', async (t) => {
  const first = await temporaryDatabase(t, strings)
  const other = await first.createCf('other', strings)
  await first.clear()
  await Promise.all([fill(first, ['', 'a', '\xff'.repeat(300)]), fill(other, ['a']), first.clear(), fill(first, ['b'])])
  t.deepEqual(await keysOf(first.iterator()), ['b'])
  await first.close()
  const db = await openAt(t, first.path, strings)
  t.deepEqual([await keysOf(db.iterator()), db.cf('other').hasSync('a')], [['b'], true])
})
