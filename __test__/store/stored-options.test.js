import { join } from 'node:path'
import test from 'ava'
import { open } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'

test('a family gives the options that it was given, after retuning and reopening too', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const first = await open(path, { ttl: Infinity, keepChanges: 5000, rocksdb: { max_open_files: 100 } })
  const family = await first.createCf('a', { merge: 'max', prefixLength: 3, rocksdb: { set_write_buffer_size: '1M' } })
  await first.createCf('a', { compression: 'zstd' })
  const expected = { compression: 'zstd', prefixLength: 3, merge: 'max', rocksdb: { write_buffer_size: '1048576' } }
  t.deepEqual(family.options, expected)
  t.deepEqual((await first.createCf('plain')).options, {})
  await first.close()
  const db = await openAt(t, path, { mode: 'readOnly' })
  t.deepEqual(db.cf('a').options, expected)
  t.deepEqual(db.options, { ttl: Infinity })
})

test('createCf takes the options that a family gives', async (t) => {
  const db = await temporaryDatabase(t)
  const all = [
    { merge: 'append' },
    { ttl: 1000, compression: 'none' },
    { rocksdb: { merge_operator: 'stringappend', prefix_extractor: 'capped:4' } },
    { rocksdb: { optimize_level_style_compaction: 2 ** 26, optimize_for_point_lookup: 8 } },
    { rocksdb: { optimize_universal_style_compaction: 2 ** 26, min_level_to_compress: 1 } },
  ]
  for (const [index, given] of all.entries()) {
    const { options } = await db.createCf(`original ${index}`, given)
    t.deepEqual((await db.createCf(`copy ${index}`, options)).options, options)
  }
})

test('a dropped family has no options, even if its name is in use again', async (t) => {
  const db = await temporaryDatabase(t)
  const family = await db.createCf('a')
  await db.dropCf('a')
  t.throws(() => family.options, { code: 'UNKNOWN_CF' })
  await db.createCf('a')
  t.throws(() => family.options, { code: 'UNKNOWN_CF' })
})
