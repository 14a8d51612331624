// rocker's option names, which are the setters of the Rust crate. Most are `set_` and RocksDB's name; here are the rest.
import { TABLE } from './rocksdb-names.js'
import { flag, integer, type Kind, prefixLength } from './rocksdb-values.js'

/** Without `set_`, and RocksDB's name for each. */
export const RENAMED = new Map(
  Object.entries({
    blob_gc_age_cutoff: 'blob_garbage_collection_age_cutoff',
    blob_gc_force_threshold: 'blob_garbage_collection_force_threshold',
    bottommost_compression_type: 'bottommost_compression',
    compression_type: 'compression',
    enable_blob_gc: 'enable_blob_garbage_collection',
    inplace_update_locks: 'inplace_update_num_locks',
    level_zero_file_num_compaction_trigger: 'level0_file_num_compaction_trigger',
    level_zero_slowdown_writes_trigger: 'level0_slowdown_writes_trigger',
    level_zero_stop_writes_trigger: 'level0_stop_writes_trigger',
    log_level: 'info_log_level',
    memtable_prefix_bloom_ratio: 'memtable_prefix_bloom_size_ratio',
    min_write_buffer_number: 'min_write_buffer_number_to_merge',
    rate_limiter_bytes_per_sec: 'rate_limiter',
    ratelimiter: 'rate_limiter',
    table_cache_num_shard_bits: 'table_cache_numshardbits',
    wal_size_limit_mb: 'WAL_size_limit_MB',
    wal_ttl_seconds: 'WAL_ttl_seconds',
    zstd_max_train_bytes: 'compression_opts.zstd_max_train_bytes',
  }),
)

/** A setter that stands for other options. */
export interface Macro {
  kind: Kind
  expand(value: string): Record<string, string | number>
}

/** The store puts the family's compression in place of the `*`. */
const compressedFrom = (level: number): string => `${'kNoCompression:'.repeat(level)}*`
const memoryBudget = integer(2 ** 18, 2 ** 38)
const memtablesWithin = (budget: number): Record<string, number> => ({
  write_buffer_size: Math.floor(budget / 4),
  min_write_buffer_number_to_merge: 2,
  max_write_buffer_number: 6,
})
const prefix: Macro = { kind: prefixLength, expand: (prefix_extractor) => ({ prefix_extractor }) }

/** Each does what RocksDB's function of that name does. They apply in this order, whatever the caller's. */
export const MACROS = new Map<string, Macro>(
  Object.entries({
    enable_statistics: { kind: flag, expand: (statistics) => ({ statistics }) },
    increase_parallelism: { kind: integer(1, 256), expand: (max_background_jobs) => ({ max_background_jobs }) },
    optimize_for_point_lookup: {
      kind: integer(0, 2 ** 20),
      expand: (mebibytes) => ({
        cacheSize: Number(mebibytes) * 2 ** 20,
        memtable_prefix_bloom_size_ratio: 0.02,
        memtable_whole_key_filtering: 'true',
        [`${TABLE}data_block_hash_table_util_ratio`]: 0.75,
        [`${TABLE}data_block_index_type`]: 'kDataBlockBinaryAndHash',
        [`${TABLE}filter_policy`]: 'bloomfilter:10:false',
      }),
    },
    optimize_level_style_compaction: {
      kind: memoryBudget,
      expand: (budget) => ({
        ...memtablesWithin(Number(budget)),
        compaction_style: 'kCompactionStyleLevel',
        compression_per_level: compressedFrom(2),
        level0_file_num_compaction_trigger: 2,
        max_bytes_for_level_base: budget,
        target_file_size_base: Math.floor(Number(budget) / 8),
      }),
    },
    optimize_universal_style_compaction: {
      kind: memoryBudget,
      expand: (budget) => ({
        ...memtablesWithin(Number(budget)),
        compaction_style: 'kCompactionStyleUniversal',
        'compaction_options_universal.compression_size_percent': 80,
      }),
    },
    min_level_to_compress: {
      kind: integer(0, 64),
      expand: (level) => ({ compression_per_level: compressedFrom(Number(level)) }),
    },
    prefix_length: prefix,
    prefix_extractor_prefix_length: prefix,
  } satisfies Record<string, Macro>),
)
