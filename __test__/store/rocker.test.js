// What a user of the Erlang driver rocker relies on: docs/rocker.md, row by row.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { destroy, listBackups, listCf, open, purgeBackups, restoreBackup, utf8 } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'
import { coded, fill, keysOf } from './entries.js'

const strings = { keys: utf8, values: utf8 }

async function holding(t, ...keys) {
  const db = await temporaryDatabase(t, strings)
  await fill(db, keys)
  return db
}

test('open finds every family, to write or to read, and destroy removes it all', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const db = await open(path, { families: { b: {}, a: {} } })
  t.is(db.path, path)
  await db.cf('a').put('k', 'v')
  await db.close()
  t.deepEqual(await listCf(path), ['default', 'b', 'a'])
  const reader = await open(path, { mode: 'readOnly' })
  t.is(await reader.cf('a', strings).get('k'), 'v')
  await t.throwsAsync(reader.put('k', 'v'), coded('READ_ONLY'))
  await reader.close()
  await destroy(path)
  t.false(existsSync(path))
})

test('dropping a family twice is an error', async (t) => {
  const db = await holding(t)
  await db.createCf('a', { rocksdb: { set_compression_type: 'Zstd' } })
  await db.dropCf('a')
  await t.throwsAsync(db.dropCf('a'), coded('UNKNOWN_CF'))
})

test('the database and a family have the same reads and writes', async (t) => {
  const db = await holding(t)
  for (const family of [db, await db.createCf('a', strings)]) {
    t.false(family.keyMayExist('k1'))
    await fill(family, ['k1', 'k2', 'k3', 'k4'])
    t.true(family.keyMayExist('k1'))
    await family.delete('k1')
    await family.deleteRange('k2', 'k4')
    t.is(await family.get('k1'), undefined)
    t.deepEqual(await family.multiGet(['k4', 'k3']), ['k4', undefined])
  }
})

test('the sequence number starts at 0 and rises by one with each put', async (t) => {
  const db = await holding(t)
  t.is(db.latestSequenceNumber, 0)
  await db.put('a', '')
  t.is(db.latestSequenceNumber, 1)
  await fill(db, ['b', 'c'])
  t.is(db.latestSequenceNumber, 3)
})

test('a batch gives its count across families, and a delete may carry a value', async (t) => {
  const db = await holding(t, 'old')
  const other = await db.createCf('other', strings)
  const count = await db.tx([
    { type: 'put', key: 'a', value: '1' },
    { type: 'put', key: 'b', value: '2', cf: 'other' },
    { type: 'delete', key: 'old', value: 'needless' },
  ])
  t.deepEqual([count, await keysOf(db.iterator()), await keysOf(other.iterator())], [3, ['a'], ['b']])
})

test('an iterator starts at either end, or from a key in either direction', async (t) => {
  const db = await holding(t, 'k0', 'k1', 'k2')
  t.deepEqual(await keysOf(db.iterator({})), ['k0', 'k1', 'k2'])
  t.deepEqual(await keysOf(db.iterator({ reverse: true })), ['k2', 'k1', 'k0'])
  t.deepEqual(await keysOf(db.iterator({ from: 'k1' })), ['k1', 'k2'])
  t.deepEqual(await keysOf(db.iterator({ from: 'k1', reverse: true })), ['k1', 'k0'])
})

test('from past the last key, reverse finds that key and forward is not valid', async (t) => {
  const db = await holding(t, 'k0')
  t.deepEqual(await keysOf(db.iterator({ from: 'k1', reverse: true })), ['k0'])
  t.false(db.iterator({ from: 'k1' }).valid())
})

test('bounds hold when starting from a key in reverse', async (t) => {
  const db = await holding(t, 'k1', 'k2', 'k3', 'k4', 'k5')
  t.deepEqual(await keysOf(db.iterator({ gte: 'k2', lt: 'k5', from: 'k3', reverse: true })), ['k3', 'k2'])
})

test('a prefix iterator is valid until next has given its last entry', async (t) => {
  const cursor = (await holding(t, 'aaa1', 'bbb1')).prefixIterator('aaa')
  t.true(cursor.valid())
  t.deepEqual(await cursor.next(), { key: 'aaa1', value: 'aaa1' })
  t.false(cursor.valid())
  t.is(await cursor.next(), undefined)
})

test('a snapshot gets and scans every family as of one moment', async (t) => {
  const db = await holding(t, 'a')
  const other = await db.createCf('other', strings)
  await other.put('a', 'a')
  const snapshot = db.snapshot()
  await Promise.all([db.delete('a'), other.delete('a')])
  for (const reader of [snapshot, snapshot.cf(other)]) {
    t.deepEqual(
      [await reader.get('a'), await reader.multiGet(['a']), await keysOf(reader.iterator())],
      ['a', ['a'], ['a']],
    )
  }
})

test('backup ids count from 1, a restore takes the newest, and a checkpoint opens', async (t) => {
  const [db, folder] = [await holding(t), temporaryFolder(t)]
  const [backups, restored, checkpoint] = ['backups', 'restored', 'checkpoint'].map((name) => join(folder, name))
  const ids = async () => (await listBackups(backups)).map(({ id }) => id)
  for (const value of ['old', 'new']) await db.put('k', value).then(() => db.createBackup(backups))
  t.deepEqual(await ids(), [1, 2])
  await restoreBackup(backups, restored)
  await purgeBackups(backups, 1)
  t.deepEqual(await ids(), [2])
  await db.createCheckpoint(checkpoint)
  for (const path of [restored, checkpoint]) t.is(await (await openAt(t, path, strings)).get('k'), 'new')
})

test('the lock goes when the handle is collected', async (t) => {
  async function program({ open, destroy }, path) {
    await open(path).then(() => {})
    while (
      await destroy(path).then(
        () => false,
        (error) => error.code === 'LOCKED',
      )
    )
      globalThis.gc()
  }
  const path = join(temporaryFolder(t), 'db')
  t.like(await startProgram(t, program, path).ended, { code: 0 })
  t.false(existsSync(path))
})
