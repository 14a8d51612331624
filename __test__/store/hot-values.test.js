// Values that are read often are kept on the reading thread. None may outlive a change.
import test from 'ava'
import fc from 'fast-check'
import { utf8 } from 'rockery'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { inThread } from '../support/threads.js'
import { coded, numbered } from './entries.js'

/** Reads often enough for the value to be kept, and gives the distinct results. */
const often = (family, key) => [...new Set(Array.from({ length: 8 }, () => family.getSync(key)))]

test('a kept value goes with every kind of change', async (t) => {
  const db = await temporaryDatabase(t)
  const family = await db.createCf('texts', { values: utf8, merge: 'append' })
  const other = await openAt(t, db.path)
  const changes = [
    [() => family.put('k', 'b'), 'b'],
    [() => family.merge('k', 'b'), 'ab'],
    [() => family.delete('k'), undefined],
    [() => family.deleteRange('a', 'z'), undefined],
    [() => family.clear(), undefined],
    [() => family.ingest([{ key: 'k', value: 'b' }]), 'b'],
    [() => db.tx((tx) => tx.cf(family).put('k', 'b')), 'b'],
    [() => other.cf('texts').put('k', 'b'), 'b'],
  ]
  for (const [change, expected] of changes) {
    await family.put('k', 'a')
    t.deepEqual(often(family, 'k'), ['a'])
    await change()
    t.deepEqual([family.hasSync('k'), await family.get('k')], [expected !== undefined, expected], `${change}`)
  }
})

test('a kept value goes when another thread drops its family, and with its handle', async (t) => {
  const db = await temporaryDatabase(t, { values: utf8 })
  const doomed = await db.createCf('doomed', { values: utf8 })
  await Promise.all([db.put('k', 'default'), doomed.put('k', 'doomed')])
  t.deepEqual([often(db, 'k'), often(doomed, 'k')], [['default'], ['doomed']])
  await inThread(t, async ({ open }, path) => (await open(path)).dropCf('doomed'), db.path)
  t.throws(() => doomed.getSync('k'), coded('UNKNOWN_CF'))
  await db.close()
  t.throws(() => db.getSync('k'), coded('CLOSED'))
})

test('a transaction that reads a kept value still conflicts over it, and a snapshot keeps its own', async (t) => {
  const db = await temporaryDatabase(t, { values: utf8 })
  await db.put('k', 'old')
  const snapshot = db.snapshot()
  often(db, 'k')
  const seen = []
  await db.tx(async (tx) => {
    if (seen.push(await tx.get('k')) === 1) await db.put('k', 'new')
    tx.put('other', '')
  })
  t.deepEqual([seen, often(db, 'k'), often(snapshot, 'k')], [['old', 'new'], ['new'], ['old']])
})

test('a loop that never yields sees the write of another thread', async (t) => {
  const db = await temporaryDatabase(t, { values: utf8 })
  await db.put('flag', 'down')
  const spin = async ({ open, utf8: values }, path) => {
    const theirs = await open(path, { values })
    for (let turn = 0; theirs.getSync('flag') === 'down'; turn++) if (turn === 500_000) theirs.putSync('spinning', '')
    return theirs.getSync('flag')
  }
  const changes = db.changes()
  const spun = inThread(t, spin, db.path)
  await changes.next()
  await changes.return()
  await db.put('flag', 'up')
  t.is(await spun, 'up')
})

test('keys that differ only in length or in trailing zeros are told apart', async (t) => {
  const db = await temporaryDatabase(t, { values: utf8 })
  const tail = fc.uint8Array({ max: 1, maxLength: 9 })
  const key = fc.tuple(fc.constantFrom(0, 250), tail).map(([zeros, end]) => Buffer.concat([Buffer.alloc(zeros), end]))
  const check = fc.property(fc.array(key, { maxLength: 30 }), (keys) => {
    for (const each of keys) db.putSync(each, each.toString('hex'))
    for (const each of [...keys, ...keys]) t.deepEqual(often(db, each), [each.toString('hex')])
  })
  fc.assert(check, { seed: 1, numRuns: 30 })
})

test('more hot values than can be kept all read right', async (t) => {
  const db = await temporaryDatabase(t, { values: utf8 })
  const keys = numbered(20_000)
  await db.tx(keys.map((key) => ({ type: 'put', key, value: key.repeat(40) })))
  const wrong = [...keys, ...keys].filter((key) => `${often(db, key)}` !== key.repeat(40))
  t.deepEqual(wrong, [])
})
