import { existsSync, readdirSync, renameSync, rmSync } from 'node:fs'
import { join, relative } from 'node:path'
import test from 'ava'
import { destroy, int64, open, restoreBackup, utf8 } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { coded } from './entries.js'
import { optionsFiles, storedOptions } from './options-file.js'

const strings = { keys: utf8, values: utf8 }

test('every option that RocksDB records is taken with its default, or refused with a reason', async (t) => {
  const db = await temporaryDatabase(t)
  for (const [name, value] of Object.entries(storedOptions(db.path))) {
    const outcome = await open(db.path, { rocksdb: { [name]: value } }).then(
      (same) => same.close(),
      (error) => error,
    )
    t.true(outcome === undefined || outcome.code === 'UNSUPPORTED', `${name}: ${outcome?.message}`)
  }
})

test('an unknown name is refused with the nearest known one', async (t) => {
  for (const [name, nearest] of [
    ['write_bufer_size', 'write_buffer_size'],
    ['set_max_open_file', 'set_max_open_files'],
    ['block_size', 'block_based_table_factory.block_size'],
  ]) {
    await t.throwsAsync(
      temporaryDatabase(t, { rocksdb: { [name]: 1 } }),
      coded('INVALID_ARGUMENT', RegExp(`mean '${nearest}'`)),
    )
  }
})

test('values and objects that would hurt are refused before anything is created', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const refusals = {
    INVALID_ARGUMENT: [
      { num_levels: 0 },
      { table_cache_numshardbits: 30 },
      { max_background_jobs: 1e6 },
      { arena_block_size: -1 },
      { write_buffer_size: 1e6 + 0.5 },
      { ratelimiter: '1024000,1000,0' },
      { merge_operator: 'mine' },
      { use_fsync: 'yes' },
      { wal_dir: 'a;num_levels=0' },
      { block_based_table_factory: { index_type: 'HashSearch' } },
    ],
    UNSUPPORTED: [
      { comparator: 'rocksdb.ReverseBytewiseComparator' },
      { memtable_factory: 'vector' },
      { table_factory: 'PlainTable' },
      { row_cache: '1M' },
      { wal_compression: 'zstd' },
      { soft_rate_limit: 1 },
      { persist_stats_to_disk: true },
    ],
  }
  for (const [code, list] of Object.entries(refusals)) {
    for (const rocksdb of list) await t.throwsAsync(open(path, { rocksdb }), coded(code))
  }
  await t.throwsAsync(
    open(path, { families: { a: { rocksdb: { wal_dir: 'logs' } } } }),
    coded('INVALID_ARGUMENT', /whole database/),
  )
  t.false(existsSync(path))
})

test('options that fail together are not stored, in a new family, a retuned one or at open', async (t) => {
  const path = temporaryFolder(t)
  const failing = { rocksdb: { block_based_table_factory: { block_align: true } } }
  const db = await open(path, { families: { old: {} } })
  for (const name of ['new', 'old'])
    await t.throwsAsync(db.createCf(name, failing), coded('INVALID_ARGUMENT', /block_align/))
  await db.close()
  await t.throwsAsync(open(path, failing), coded('INVALID_ARGUMENT', /block_align/))
  t.deepEqual((await openAt(t, path)).cfNames, ['default', 'old'])
})

test('retuning cannot stop writes for good', async (t) => {
  const db = await temporaryDatabase(t, { families: { a: { rocksdb: { min_write_buffer_number_to_merge: 3 } } } })
  const family = await db.createCf('a', { rocksdb: { level0_stop_writes_trigger: 0, max_write_buffer_number: 2 } })
  t.like(storedOptions(db.path, 'a'), { level0_stop_writes_trigger: 20, max_write_buffer_number: 4 })
  await family.put('k', 'v')
})

test('partitioned filters, which crash a flush without their index, are taken only with it', async (t) => {
  const db = await temporaryDatabase(t, { families: { a: {} } })
  const retune = (table) => db.createCf('a', { rocksdb: { block_based_table_factory: table } })
  await t.throwsAsync(retune({ partition_filters: true }), coded('INVALID_ARGUMENT', /index_type/))
  const family = await retune({ partition_filters: true, index_type: 'TwoLevelIndexSearch' })
  await t.throwsAsync(retune({ index_type: 'BinarySearch' }), coded('INVALID_ARGUMENT', /index_type/))
  await family.put('k', 'v')
  await family.compact()
  t.true(await family.has('k'))
})

test('a nested option given later replaces its own field alone', async (t) => {
  const path = temporaryFolder(t)
  await (await open(path, { rocksdb: { compression_opts: { level: 3, max_dict_bytes: '4K' } } })).close()
  await openAt(t, path, { rocksdb: { 'compression_opts.level': 5 } })
  t.like(storedOptions(path), { 'compression_opts.level': 5, 'compression_opts.max_dict_bytes': 4096 })
})

test('a later compression replaces the one for each level', async (t) => {
  const db = await temporaryDatabase(t, { families: { a: { rocksdb: { min_level_to_compress: 2 } } } })
  await db.createCf('a', { compression: 'zstd' })
  t.falsy(storedOptions(db.path, 'a').compression_per_level)
})

test('wal_dir and db_log_dir are made absolute, copies keep their own log, and destroy removes it', async (t) => {
  const folder = temporaryFolder(t)
  const [path, logs, info, checkpoint, backups, restored] = 'db logs info checkpoint backups restored'
    .split(' ')
    .map((name) => join(folder, name))
  const options = { ...strings, rocksdb: { set_wal_dir: relative('.', logs), set_db_log_dir: relative('.', info) } }
  const db = await open(path, options)
  await (await open(path, options)).close()
  t.like(storedOptions(path), { wal_dir: logs, db_log_dir: info })
  await db.put('k', 'copied')
  await db.createCheckpoint(checkpoint)
  await db.createBackup(backups)
  await db.put('k', 'later')
  await db.close()
  await restoreBackup(backups, restored)
  for (const copy of [checkpoint, restored]) {
    rmSync(join(copy, 'ROCKERY'))
    const opened = await open(copy, strings)
    t.is(await opened.get('k'), 'copied')
    await opened.close()
    await destroy(copy)
  }
  const again = await open(path, strings)
  t.is(await again.get('k'), 'later')
  await again.close()
  await destroy(path)
  t.deepEqual(readdirSync(logs), [])
})

test('a log is never left behind, whether its folder is changed or missing', async (t) => {
  const folder = temporaryFolder(t)
  const [path, logs, moved] = ['db', 'logs', 'moved'].map((name) => join(folder, name))
  const db = await open(path, { rocksdb: { wal_dir: logs } })
  await db.put('k', 'v')
  await db.close()
  for (const wal_dir of ['', moved])
    await t.throwsAsync(open(path, { rocksdb: { wal_dir } }), coded('INVALID_ARGUMENT', /Move/))
  renameSync(logs, moved)
  await t.throwsAsync(open(path), coded('CORRUPTION', /missing/))
  t.is(await (await openAt(t, path, { ...strings, rocksdb: { wal_dir: moved } })).get('k'), 'v')
})

const lose = {
  ROCKERY: (path) => rmSync(join(path, 'ROCKERY')),
  OPTIONS: (path) => optionsFiles(path).forEach((file) => rmSync(file)),
}

for (const order of [
  ['ROCKERY', 'OPTIONS'],
  ['OPTIONS', 'ROCKERY'],
]) {
  test(`ttl and merge keep their meaning through the loss of ${order.join(', and later of ')}`, async (t) => {
    const path = temporaryFolder(t)
    const families = {
      text: { merge: 'append' },
      sum: { merge: 'add' },
      brief: { ttl: 1e9 },
      commas: { rocksdb: { merge_operator: 'stringappend' } },
    }
    let db = await open(path, { families })
    await db.cf('brief').put('k', 'v')
    for (const name of ['text', 'commas']) await db.cf(name).put('k', '-')
    for (const file of order) {
      await db.close()
      lose[file](path)
      for (const changed of [
        { text: { ttl: 1 } },
        { text: { merge: 'max' } },
        { commas: { merge: 'append' } },
        { brief: { merge: 'add' } },
      ]) {
        await t.throwsAsync(open(path, { families: changed }), coded('EXISTS'))
      }
      db = await open(path)
      for (const name of ['text', 'commas']) await db.cf(name).merge('k', 'x')
      await db.cf('sum', { values: int64 }).merge('k', 2n)
    }
    await openAt(t, path, { families })
    t.deepEqual(
      ['text', 'commas', 'brief'].map((name) => db.cf(name, strings).getSync('k')),
      ['-xx', '-,x,x', 'v'],
    )
    t.is(await db.cf('sum', { values: int64 }).get('k'), 4n)
    await db.close()
  })
}
