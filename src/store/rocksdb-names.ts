// RocksDB's options by name: what each takes, or why it is refused. The bounds keep out values that abort the process,
// exhaust its threads or memory, or stop writes for good.
import {
  choice,
  decimal,
  flag,
  folder,
  integer,
  type Kind,
  listOf,
  matching,
  prefixExtractor,
  rateLimit,
  zeroOr,
} from './rocksdb-values.js'

export const TABLE = 'block_based_table_factory.'

function each<T>(value: T, names: string, prefix = ''): [string, T][] {
  return names.split(/\s+/).map((name) => [prefix + name, value])
}

const KiB = 1024
const MiB = 1024 * KiB
const size = integer(0)
const count = integer(0, 2 ** 31 - 1)
/** RocksDB allocates this much at once. */
const buffer = integer(0, 256 * MiB)
const ratio = decimal(0, 1)
const temperature = choice('kUnknown kHot kWarm kCool kCold kIce')
const ALGORITHMS =
  'kNoCompression kSnappyCompression kZlibCompression kBZip2Compression kLZ4Compression kLZ4HCCompression kZSTD'

/** The options of a whole database. */
export const OF_DATABASE = new Map<string, Kind>([
  ...each(
    flag,
    `advise_random_on_open allow_concurrent_memtable_write allow_data_in_errors allow_fallocate
    allow_mmap_reads async_wal_precreate atomic_flush avoid_flush_during_recovery avoid_flush_during_shutdown
    avoid_unnecessary_blocking_io background_close_inactive_wals compaction_verify_record_count create_if_missing
    dump_malloc_stats enable_pipelined_write enable_thread_tracking enable_write_thread_adaptive_yield
    enforce_single_del_contracts enforce_write_buffer_manager_during_recovery error_if_exists fast_sst_open
    flush_verify_memtable_count is_fd_close_on_exec optimize_manifest_for_recovery paranoid_checks
    prefix_seek_opt_in_only reuse_manifest_on_open skip_stats_update_on_db_open statistics strict_bytes_per_sync
    track_and_verify_wals track_and_verify_wals_in_manifest use_adaptive_mutex use_direct_io_for_compaction_reads
    use_direct_io_for_flush_and_compaction use_direct_reads use_fsync verify_manifest_content_on_close
    verify_sst_unique_id_in_manifest write_dbid_to_manifest write_identity_file`,
  ),
  ...each(
    size,
    `bytes_per_sync delete_obsolete_files_period_micros max_manifest_file_size
    max_write_batch_group_size_bytes stats_history_buffer_size wal_bytes_per_sync WAL_ttl_seconds`,
  ),
  ...each(
    count,
    `follower_catchup_retry_count follower_catchup_retry_wait_ms follower_refresh_catchup_period_ms
    log_file_time_to_roll max_bgerror_resume_count max_manifest_space_amp_pct stats_dump_period_sec
    stats_persist_period_sec WAL_size_limit_MB`,
  ),
  ...each(buffer, 'compaction_readahead_size log_readahead_size manifest_preallocation_size'),
  ...each(
    integer(1, 2 ** 31 - 1),
    'bgerror_resume_retry_interval keep_log_file_num max_compaction_trigger_wakeup_seconds',
  ),
  ...each(integer(1, 256), 'max_background_jobs max_file_opening_threads max_subcompactions read_io_executor_threads'),
  ...each(integer(-1, 256), 'max_background_compactions max_background_flushes'),
  ...each(integer(0, 1e6), 'write_thread_max_yield_usec write_thread_slow_yield_usec'),
  ...each(zeroOr(integer(64 * KiB)), 'db_write_buffer_size delayed_write_rate max_total_wal_size'),
  ...each(temperature, 'metadata_write_temperature wal_write_temperature'),
  ...each(folder, 'db_log_dir wal_dir'),
  ['daily_offpeak_time_utc', matching("'HH:mm-HH:mm'", /^(\d\d:\d\d-\d\d:\d\d)?$/)],
  ['db_host_id', matching('letters, digits, dots and dashes', /^[\w.-]*$/)],
  ['info_log_level', choice('DEBUG_LEVEL INFO_LEVEL WARN_LEVEL ERROR_LEVEL FATAL_LEVEL HEADER_LEVEL')],
  ['lowest_used_cache_tier', choice('kVolatileTier kVolatileCompressedTier kNonVolatileBlockTier')],
  ['max_log_file_size', zeroOr(integer(4 * KiB))],
  ['max_open_files', integer(-1, 2 ** 31 - 1)],
  ['rate_limiter', rateLimit],
  ['table_cache_numshardbits', integer(0, 16)],
  [
    'wal_recovery_mode',
    choice('kTolerateCorruptedTailRecords kAbsoluteConsistency kPointInTimeRecovery kSkipAnyCorruptedRecords'),
  ],
  ['writable_file_max_buffer_size', integer(4 * KiB, 256 * MiB)],
])

const compressionOptions = (prefix: string): [string, Kind][] => [
  ...each(flag, 'checksum enabled use_zstd_dict_trainer', prefix),
  ...each(buffer, 'max_dict_buffer_bytes max_dict_bytes zstd_max_train_bytes', prefix),
  [`${prefix}level`, integer(-32_767, 32_767)],
  [`${prefix}max_compressed_bytes_per_kb`, integer(0, KiB)],
  [`${prefix}parallel_threads`, integer(1, 64)],
  [`${prefix}strategy`, integer(0, 4)],
  // RocksDB reads zlib's blocks with a window of 14 bits, whatever they were written with.
  [`${prefix}window_bits`, integer(-14, -9)],
]

/** The options of a column family. */
export const OF_FAMILY = new Map<string, Kind>([
  ...each(
    flag,
    `disable_auto_compactions enable_blob_files enable_blob_garbage_collection force_consistency_checks
    level_compaction_dynamic_level_bytes memtable_batch_lookup_optimization memtable_verify_per_key_checksum_on_seek
    memtable_whole_key_filtering optimize_filters_for_hits paranoid_file_checks paranoid_memory_checks
    persist_user_defined_timestamps report_bg_io_stats strict_max_successive_merges target_file_size_is_upper_bound`,
  ),
  ...each(size, 'blob_file_size max_compaction_bytes max_write_buffer_size_to_maintain min_blob_size'),
  ...each(
    count,
    `blob_file_starting_level bloom_locality bottommost_file_compaction_delay inplace_update_num_locks
    level0_slowdown_writes_trigger level0_stop_writes_trigger max_sequential_skip_in_iterations max_successive_merges
    memtable_avg_op_scan_flush_trigger memtable_max_range_deletions memtable_op_scan_flush_trigger
    min_tombstones_for_range_conversion periodic_compaction_seconds preclude_last_level_data_seconds
    preserve_internal_time_seconds sample_for_compression ttl uncache_aggressiveness verify_output_flags`,
  ),
  ...each(buffer, 'arena_block_size blob_compaction_readahead_size memtable_huge_page_size'),
  ...each(
    ratio,
    `blob_garbage_collection_age_cutoff blob_garbage_collection_force_threshold
    read_triggered_compaction_threshold`,
  ),
  ...each(matching('0, 1, 2, 4 or 8', /^[01248]$/), 'block_protection_bytes_per_key memtable_protection_bytes_per_key'),
  ...each(zeroOr(integer(MiB)), 'hard_pending_compaction_bytes_limit soft_pending_compaction_bytes_limit'),
  ...each(integer(4 * KiB, 2 ** 44), 'max_bytes_for_level_base target_file_size_base'),
  ...each(temperature, 'default_temperature default_write_temperature last_level_temperature'),
  ...each(choice(ALGORITHMS), 'blob_compression_type compression'),
  ...['', 'blob_', 'bottommost_'].flatMap((which) => compressionOptions(`${which}compression_opts.`)),
  ['bottommost_compression', choice(`${ALGORITHMS} kDisableCompressionOption`)],
  [
    'compaction_pri',
    choice('kByCompensatedSize kOldestLargestSeqFirst kOldestSmallestSeqFirst kMinOverlappingRatio kRoundRobin'),
  ],
  ['compaction_style', choice('kCompactionStyleLevel kCompactionStyleUniversal kCompactionStyleFIFO')],
  ['compression_per_level', listOf(choice(ALGORITHMS))],
  ['level0_file_num_compaction_trigger', integer(1, 2 ** 30)],
  ['max_bytes_for_level_multiplier', decimal(1, 1000)],
  ['max_bytes_for_level_multiplier_additional', listOf(integer(1, 1000))],
  ['max_write_buffer_number', integer(2, 65_536)],
  ['memtable_prefix_bloom_size_ratio', decimal(0, 0.25)],
  ['merge_operator', choice('uint64add max stringappend nullptr')],
  ['min_write_buffer_number_to_merge', integer(1, 65_535)],
  ['num_levels', integer(1, 64)],
  ['prefix_extractor', prefixExtractor],
  ['prepopulate_blob_cache', choice('kDisable kFlushOnly')],
  ['target_file_size_multiplier', integer(1, 100)],
  ['write_buffer_size', integer(64 * KiB, 2 ** 36)],

  ...each(flag, 'allow_trivial_move incremental reduce_file_locking', 'compaction_options_universal.'),
  ...each(count, 'max_size_amplification_percent size_ratio', 'compaction_options_universal.'),
  ...each(integer(2, 2 ** 32 - 1), 'max_merge_width min_merge_width', 'compaction_options_universal.'),
  ['compaction_options_universal.compression_size_percent', integer(-1, 100)],
  ['compaction_options_universal.max_read_amp', integer(-1, 0)],
  ['compaction_options_universal.stop_style', choice('kCompactionStopStyleSimilarSize kCompactionStopStyleTotalSize')],

  ...each(
    flag,
    `block_align cache_index_and_filter_blocks cache_index_and_filter_blocks_with_high_priority
    decouple_partitioned_filters detect_filter_construct_corruption enable_index_compression no_block_cache
    optimize_filters_for_memory partition_filters pin_l0_filter_and_index_blocks_in_cache pin_top_level_index_and_filter
    separate_key_value_in_data_block use_delta_encoding verify_compression whole_key_filtering`,
    TABLE,
  ),
  ...each(
    buffer,
    `initial_auto_readahead_size max_auto_readahead_size read_amp_bytes_per_bit
    super_block_alignment_size`,
    TABLE,
  ),
  ...each(count, 'num_file_reads_for_auto_readahead super_block_alignment_space_overhead_ratio', TABLE),
  ...each(integer(1, 65_535), 'block_restart_interval index_block_restart_interval', TABLE),
  ...each(integer(256, 256 * MiB), 'block_size metadata_block_size', TABLE),
  ...each(
    choice('kFallback kNone kFlushedAndSimilar kAll'),
    'partition_pinning top_level_index_pinning unpartitioned_pinning',
    `${TABLE}metadata_cache_options.`,
  ),
  [`${TABLE}block_size_deviation`, integer(0, 100)],
  [`${TABLE}checksum`, choice('kNoChecksum kCRC32c kxxHash kxxHash64 kXXH3')],
  [`${TABLE}data_block_hash_table_util_ratio`, decimal(0.01, 1)],
  [`${TABLE}data_block_index_type`, choice('kDataBlockBinarySearch kDataBlockBinaryAndHash')],
  [
    `${TABLE}filter_policy`,
    matching(
      "'bloomfilter:BITS', 'ribbonfilter:BITS' or 'nullptr'",
      /^(bloomfilter:\d\d?(\.\d+)?(:false)?|ribbonfilter:\d\d?(\.\d+)?(:-?\d\d?)?|nullptr)$/,
    ),
  ],
  [`${TABLE}format_version`, integer(2, 7)],
  [`${TABLE}index_block_search_type`, choice('kBinary kInterpolation kAuto')],
  [`${TABLE}index_shortening`, choice('kNoShortening kShortenSeparators kShortenSeparatorsAndSuccessor')],
  [`${TABLE}index_type`, choice('kBinarySearch kHashSearch kTwoLevelIndexSearch kBinarySearchWithFirstKey')],
  [`${TABLE}prepopulate_block_cache`, choice('kDisable kFlushOnly')],
  [`${TABLE}uniform_cv_threshold`, decimal(-1, 1000)],
])

/** Why an option is refused, and the values that are let through since they ask for what holds anyway. */
export type Refusal = [reason: string, harmless?: RegExp]

const OFF = /^(false|0|k?no(ne|compression)?)$/i
const DROPPED: Refusal = ['RocksDB has dropped it, and would ignore it']
const NEEDS_CODE: Refusal = [
  'it names a C++ object, and only the built-in one is supported',
  /^(nullptr|SkipListFactory|BlockBasedTable|FlushBlockBySizePolicyFactory)$/,
]
const ONE_CACHE: Refusal = ['all families share one cache. Give cacheSize to open']
export const NO_FIFO = "FIFO compaction deletes data that nobody has deleted. Use the family's ttl"

/** A name here also covers the options nested in it. */
export const REFUSED = new Map<string, Refusal>([
  ...each<Refusal>(
    ['snapshots and transactions would not be consistent', OFF],
    'inplace_update_support two_write_queues unordered_write',
  ),
  ...each<Refusal>(
    ['the log could not be checked for damage, nor read by changes', OFF],
    'enable_blob_direct_write recycle_log_file_num wal_compression',
  ),
  ...each<Refusal>(
    ['it serves a part of RocksDB that rockery does not use', OFF],
    `allow_2pc allow_ingest_behind
    blob_direct_write_partitions cf_allow_ingest_behind experimental_mempurge_threshold ${TABLE}fail_if_no_udi_on_open
    ${TABLE}use_udi_as_primary_index`,
  ),
  ...each<Refusal>(
    ['a damaged database would open without some of its data', OFF],
    'best_efforts_recovery open_files_async',
  ),
  ['allow_mmap_writes', ['the log could not be fsynced beside writes', OFF]],
  ['compaction_options_fifo', [NO_FIFO]],
  [
    'comparator',
    ['ranges and transactions rest on byte order. Use the codec ordered', /^leveldb\.BytewiseComparator$/],
  ],
  ['create_missing_column_families', ['the families given to open are always created', /^(true|1)$/i]],
  ['disallow_memtable_writes', ['every write would fail', OFF]],
  ['manual_wal_flush', ['a resolved write would not survive the process', OFF]],
  ['persist_stats_to_disk', ['it would add a column family', OFF]],
  ...each(ONE_CACHE, `blob_cache row_cache ${TABLE}block_cache`),
  ...each(
    NEEDS_CODE,
    `compaction_filter compaction_filter_factory compression_manager env file_checksum_gen_factory
    listeners memtable memtable_factory memtable_insert_with_hint_prefix_extractor plain_table_factory
    sst_partitioner_factory table_factory table_properties_collectors wal_filter ${TABLE}flush_block_policy_factory
    ${TABLE}user_defined_index_factory`,
  ),
  ...each(
    DROPPED,
    `access_hint_on_compaction_start allow_os_buffer base_background_compactions bottommost_temperature
    check_flush_compaction_key_order compaction_measure_io_stats disableDataSync expanded_compaction_factor
    experimental_allow_mempurge experimental_mempurge_policy fail_if_options_file_error filter_deletes hard_rate_limit
    ignore_max_compaction_bytes_for_input level_compaction_dynamic_file_size max_grandparent_overlap_factor
    max_mem_compaction_level max_write_buffer_number_to_maintain memtable_prefix_bloom_bits
    memtable_prefix_bloom_huge_page_tlb_size memtable_prefix_bloom_probes min_partial_merge_operands
    new_table_reader_for_compaction_inputs preserve_deletes purge_redundant_kvs_while_flush random_access_max_buffer_size
    rate_limit_delay_max_milliseconds seq_per_batch skip_checking_sst_file_sizes_on_db_open skip_log_error_on_recovery
    snap_refresh_nanos soft_rate_limit source_compaction_factor use_direct_writes verify_checksums_in_compaction`,
  ),
  ...each(
    DROPPED,
    `block_cache_compressed hash_index_allow_collision index_per_partition reserve_table_builder_memory
    reserve_table_reader_memory skip_table_builder_flush`,
    TABLE,
  ),
])
