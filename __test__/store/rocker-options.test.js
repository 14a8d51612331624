// The options of the Erlang driver rocker, each against what RocksDB records.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { open, utf8 } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { coded, keysOf } from './entries.js'
import { storedOptions } from './options-file.js'

test("rocker's own example works when new, when shared and when reopened", async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const rocksdb = {
    create_if_missing: true,
    set_max_open_files: 1000,
    set_use_fsync: false,
    set_bytes_per_sync: 8388608,
    optimize_for_point_lookup: 1024,
    set_table_cache_num_shard_bits: 6,
    set_max_write_buffer_number: 32,
    set_write_buffer_size: 536870912,
    set_target_file_size_base: 1073741824,
    set_min_write_buffer_number_to_merge: 4,
    set_level_zero_stop_writes_trigger: 2000,
    set_level_zero_slowdown_writes_trigger: 0,
    set_max_background_compactions: 4,
    set_max_background_flushes: 4,
    set_disable_auto_compactions: true,
    set_compaction_style: 'universal',
    prefix_length: 3,
  }
  for (const key of ['abc1', 'abc2']) {
    const handles = [await open(path, { rocksdb }), await open(path, { rocksdb })]
    await handles[1].put(key, '')
    await handles[0].flush()
    t.is(handles[0].stats().cacheSize, 2 ** 30)
    await Promise.all(handles.map((db) => db.close()))
  }
  t.deepEqual(await keysOf((await openAt(t, path, { keys: utf8 })).prefixIterator('ab')), ['abc1', 'abc2'])
  t.like(storedOptions(path), {
    max_open_files: 1000,
    use_fsync: 'false',
    bytes_per_sync: 8388608,
    table_cache_numshardbits: 6,
    max_write_buffer_number: 32,
    write_buffer_size: 536870912,
    target_file_size_base: 1073741824,
    min_write_buffer_number_to_merge: 4,
    level0_stop_writes_trigger: 2000,
    level0_slowdown_writes_trigger: 8,
    max_background_compactions: 4,
    max_background_flushes: 4,
    disable_auto_compactions: 'true',
    compaction_style: 'kCompactionStyleUniversal',
    prefix_extractor: 'rocksdb.FixedPrefix.3',
  })
})

/** The setters that have RocksDB's name, each with a value that is not the default. */
const SAME_NAME = {
  paranoid_checks: false,
  compaction_readahead_size: 4096,
  level_compaction_dynamic_level_bytes: false,
  optimize_filters_for_hits: true,
  delete_obsolete_files_period_micros: 5e6,
  max_file_opening_threads: 2,
  wal_bytes_per_sync: 4096,
  writable_file_max_buffer_size: 65536,
  allow_concurrent_memtable_write: false,
  enable_write_thread_adaptive_yield: false,
  max_sequential_skip_in_iterations: 9,
  is_fd_close_on_exec: false,
  target_file_size_multiplier: 2,
  db_write_buffer_size: 1e8,
  max_bytes_for_level_base: 1e8,
  max_bytes_for_level_multiplier: 7.5,
  max_manifest_file_size: 1e7,
  max_subcompactions: 2,
  max_background_jobs: 3,
  memtable_huge_page_size: 2097152,
  max_successive_merges: 3,
  bloom_locality: 1,
  max_write_buffer_size_to_maintain: 1e6,
  enable_pipelined_write: true,
  report_bg_io_stats: true,
  max_total_wal_size: 1e8,
  stats_dump_period_sec: 500,
  stats_persist_period_sec: 500,
  advise_random_on_open: false,
  use_adaptive_mutex: true,
  num_levels: 3,
  max_compaction_bytes: 1e9,
  manifest_preallocation_size: 4096,
  skip_stats_update_on_db_open: true,
  keep_log_file_num: 2,
  allow_mmap_reads: true,
  max_log_file_size: 1e6,
  log_file_time_to_roll: 60,
  soft_pending_compaction_bytes_limit: 1e10,
  hard_pending_compaction_bytes_limit: 2e10,
  arena_block_size: 65536,
  dump_malloc_stats: true,
  memtable_whole_key_filtering: false,
  enable_blob_files: true,
  min_blob_size: 100,
  blob_file_size: 1e7,
  blob_compaction_readahead_size: 4096,
}

/** The others: the setter, its value, and what the OPTIONS file then says. */
const OTHER_NAME = [
  ['compression_type', 'Bz2', 'compression', 'kBZip2Compression'],
  ['bottommost_compression_type', 'ZSTD', 'bottommost_compression', 'kZSTD'],
  ['blob_compression_type', 'lz4hc', 'blob_compression_type', 'kLZ4HCCompression'],
  ['zstd_max_train_bytes', 4096, 'compression_opts.zstd_max_train_bytes'],
  ['compression_opts.max_dict_bytes', 1024, 'compression_opts.max_dict_bytes'],
  ['log_level', 'Warn', 'info_log_level', 'WARN_LEVEL'],
  ['min_write_buffer_number', 2, 'min_write_buffer_number_to_merge'],
  ['level_zero_file_num_compaction_trigger', 6, 'level0_file_num_compaction_trigger'],
  ['inplace_update_locks', 5, 'inplace_update_num_locks'],
  ['max_bytes_for_level_multiplier_additional', '1,2,3', 'max_bytes_for_level_multiplier_additional', '1:2:3'],
  ['min_level_to_compress', 1, 'compression_per_level', 'kNoCompression:kBZip2Compression'],
  ['wal_recovery_mode', 'SkipAnyCorruptedRecord', 'wal_recovery_mode', 'kSkipAnyCorruptedRecords'],
  ['memtable_prefix_bloom_ratio', 0.1, 'memtable_prefix_bloom_size_ratio'],
  ['wal_ttl_seconds', 60, 'WAL_ttl_seconds'],
  ['wal_size_limit_mb', 10, 'WAL_size_limit_MB'],
  ['enable_blob_gc', true, 'enable_blob_garbage_collection', 'true'],
  ['blob_gc_age_cutoff', 0.5, 'blob_garbage_collection_age_cutoff'],
  ['blob_gc_force_threshold', 0.75, 'blob_garbage_collection_force_threshold'],
  ['prefix_extractor_prefix_length', 4, 'prefix_extractor', 'rocksdb.FixedPrefix.4'],
]

test("rocker's setters reach the OPTIONS file", async (t) => {
  const same = Object.entries(SAME_NAME).map(([name, value]) => [
    name,
    value,
    name,
    Number(value) === value ? value : `${value}`,
  ])
  const rows = [...same, ...OTHER_NAME]
  const rocksdb = Object.fromEntries(rows.map(([setter, value]) => [`set_${setter}`, value]))
  const db = await temporaryDatabase(t, { rocksdb })
  t.like(storedOptions(db.path), Object.fromEntries(rows.map(([, value, name, stored = value]) => [name, stored])))
  await openAt(t, db.path, { rocksdb })
})

test('direct I/O takes effect, or fails the open where the file system lacks it', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const rocksdb = { set_use_direct_reads: true, set_use_direct_io_for_flush_and_compaction: true }
  const db = await open(path, { rocksdb }).catch((error) => void t.regex(error.message, /direct/i))
  await db?.close()
  await openAt(t, path)
  t.like(storedOptions(path), { use_direct_reads: `${!!db}`, use_direct_io_for_flush_and_compaction: `${!!db}` })
})

test('macros apply before explicit options, wherever they stand', async (t) => {
  const level = await temporaryDatabase(t, {
    compression: 'zstd',
    rocksdb: { set_max_write_buffer_number: 3, optimize_level_style_compaction: 2 ** 26, increase_parallelism: 3 },
  })
  t.like(storedOptions(level.path), {
    max_write_buffer_number: 3,
    write_buffer_size: 2 ** 24,
    target_file_size_base: 2 ** 23,
    max_background_jobs: 3,
    max_bytes_for_level_base: 2 ** 26,
    compression_per_level: 'kNoCompression:kNoCompression:kZSTD',
  })
  const universal = await temporaryDatabase(t, {
    rocksdb: { optimize_universal_style_compaction: 2 ** 26, set_atomic_flush: true },
  })
  t.like(storedOptions(universal.path), {
    compaction_style: 'kCompactionStyleUniversal',
    'compaction_options_universal.compression_size_percent': 80,
    atomic_flush: 'true',
  })
})

test('statistics and the rate limiter take effect, and stay', async (t) => {
  const path = temporaryFolder(t)
  const rocksdb = { enable_statistics: true, set_ratelimiter: '1024000,1000,10' }
  await (await open(path, { rocksdb })).close()
  const db = await openAt(t, path)
  await openAt(t, path, { rocksdb })
  await db.put('k', Buffer.from(crypto.getRandomValues(new Uint8Array(65_536))))
  await db.flush()
  t.regex(db.property('rocksdb.options-statistics'), /rate_limiter\.drains COUNT : [1-9]/)
})

test('create_if_missing and error_if_exists are our options of those names', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  await t.throwsAsync(open(path, { rocksdb: { create_if_missing: false } }), coded('NOT_FOUND'))
  await (await open(path, { rocksdb: { create_missing_column_families: true, set_error_if_exists: true } })).close()
  await t.throwsAsync(open(path, { rocksdb: { set_error_if_exists: true } }), coded('EXISTS'))
  await openAt(t, path)
})

test('a setter that would break a promise, or do nothing, is refused with the reason', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  for (const [name, value, reason] of [
    ['set_unordered_write', true, /snapshots/],
    ['set_inplace_update_support', true, /snapshots/],
    ['set_manual_wal_flush', true, /survive/],
    ['set_allow_mmap_writes', true, /fsync/],
    ['set_recycle_log_file_num', 2, /damage/],
    ['set_compaction_style', 'Fifo', /deletes data/],
    ['set_skip_checking_sst_file_sizes_on_db_open', true, /dropped/],
  ]) {
    await t.throwsAsync(open(path, { rocksdb: { [name]: value } }), coded('UNSUPPORTED', reason))
  }
  t.false(existsSync(path))
  await openAt(t, path, { rocksdb: { set_unordered_write: false, set_recycle_log_file_num: 0 } })
})
