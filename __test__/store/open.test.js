import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { listCf, open, utf8 } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { coded, fill, keysOf, numbered } from './entries.js'

const strings = { keys: utf8, values: utf8 }

test('a new database is empty, and counts each operation', async (t) => {
  const db = await temporaryDatabase(t)
  t.deepEqual([db.name, db.cfNames, db.latestSequenceNumber], ['default', ['default'], 0])
  t.false(db.iterator().valid())
  await db.put('a', '1')
  t.is(db.latestSequenceNumber, 1)
  await Promise.all([db.put('a', '2'), db.delete('a')])
  t.is(db.latestSequenceNumber, 3)
})

test('a path may be a file URL, and hold spaces, accents, Chinese and emoji', async (t) => {
  const path = join(temporaryFolder(t), 'mes données 数据 🪨')
  const db = await openAt(t, pathToFileURL(path), strings)
  t.is(db.path, path)
  await db.put('a', '1')
  await db.close()
  t.deepEqual(await listCf(path), ['default'])
  t.is((await openAt(t, path, strings)).getSync('a'), '1')
})

test('a missing database is not created against the options', async (t) => {
  const path = join(temporaryFolder(t), 'missing')
  await t.throwsAsync(open(path, { createIfMissing: false }), coded('NOT_FOUND'))
  await t.throwsAsync(open(path, { mode: 'readOnly' }), coded('NOT_FOUND'))
  await t.throwsAsync(listCf(path), coded('NOT_FOUND'))
  t.false(existsSync(path))
})

test('errorIfExists refuses a database, open or closed', async (t) => {
  const db = await temporaryDatabase(t, { errorIfExists: true })
  await t.throwsAsync(open(db.path, { errorIfExists: true }), coded('EXISTS'))
  await db.close()
  await t.throwsAsync(open(db.path, { errorIfExists: true }), coded('EXISTS'))
})

test('a file in place of the folder is refused', async (t) => {
  const path = join(temporaryFolder(t), 'file')
  writeFileSync(path, 'text')
  await t.throwsAsync(open(path), { name: 'RockeryError' })
})

test('an option that is refused leaves the path free to open', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  for (const options of [
    { mode: 'read' },
    { cacheSize: -1 },
    { compression: 'gzip' },
    { prefixLength: 0 },
    { ttl: 0 },
    { ttl: 1000, merge: 'add' },
    { keys: 'utf8' },
    { families: { 'rockery:mine': {} } },
    { families: { users: null } },
    { rocksdb: { no_such_option: 1 } },
    { rocksdb: { write_buffer_size: 'large' } },
  ]) {
    await t.throwsAsync(open(path, options), coded('INVALID_ARGUMENT'), JSON.stringify(options))
  }
  await t.throwsAsync(open(path, { rocksdb: { manual_wal_flush: true } }), coded('UNSUPPORTED'))
  await openAt(t, path, { errorIfExists: true })
})

test('a database works with no cache at all', async (t) => {
  const db = await temporaryDatabase(t, { ...strings, cacheSize: 0 })
  await db.put('a', '1')
  t.is(await db.get('a'), '1')
})

test('every compression reads back from table files', async (t) => {
  const names = ['lz4', 'none', 'snappy', 'zstd', 'zlib', 'bzip2', 'lz4hc']
  const families = Object.fromEntries(names.map((compression) => [compression, { compression }]))
  const first = await temporaryDatabase(t, { families })
  await Promise.all(names.map((name) => fill(first.cf(name), numbered(200))))
  await first.close()
  const db = await openAt(t, first.path)
  for (const name of names) t.deepEqual(await keysOf(db.cf(name, strings).iterator()), numbered(200), name)
})

test('a read-only database reads, and refuses every write', async (t) => {
  const first = await temporaryDatabase(t, { families: { other: {} } })
  await first.put('a', '1')
  await first.close()
  const db = await openAt(t, first.path, { ...strings, mode: 'readOnly' })
  t.deepEqual([await db.get('a'), db.snapshot().getSync('a'), await keysOf(db.iterator())], ['1', '1', ['a']])
  const writes = [db.put('a', '2'), db.delete('a'), db.clear(), db.deleteRange('a', 'b'), db.tx([])]
  writes.push(db.createCf('new'), db.dropCf('other'), db.cf('other').put('a', '2'))
  await Promise.all(writes.map((write) => t.throwsAsync(write, coded('READ_ONLY'))))
  t.throws(() => db.putSync('a', '2'), coded('READ_ONLY'))
})

test('close keeps every write that was started, and may be repeated', async (t) => {
  const first = await temporaryDatabase(t)
  const keys = numbered(1000)
  const writes = keys.map((key) => first.put(key, key, { sync: true }))
  await Promise.all([first.close(), first.close(), first[Symbol.asyncDispose](), ...writes])
  t.deepEqual(await keysOf((await openAt(t, first.path, strings)).iterator()), keys)
})
