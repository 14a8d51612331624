//! Tries options on a database in memory before a real one gets them.
//!
//! RocksDB checks some options only at open, and others only when it writes a table. A family that had been created or
//! retuned with those would stop all writes, or keep its database from opening again.

use rocksdb::{Cache, ColumnFamilyDescriptor, DB, DEFAULT_COLUMN_FAMILY_NAME as DEFAULT, Env, InfoLogger, LogLevel};

use crate::{Code, Result, Settings};

/// These concern the real file system, or would make the rehearsal slow.
const OFF_STAGE: &[(&str, &str)] = &[
    ("allow_mmap_reads", "false"),
    ("db_log_dir", ""),
    ("max_file_opening_threads", "1"),
    ("rate_limiter", ""),
    ("use_direct_io_for_compaction_reads", "false"),
    ("use_direct_io_for_flush_and_compaction", "false"),
    ("use_direct_reads", "false"),
    ("wal_dir", ""),
];

/// Fails unless a family with `settings`, its database's among them, can be opened, written and flushed.
/// `changes` are those among them that are new.
pub fn rehearse(settings: &Settings, changes: &Settings) -> Result<()> {
    let cache = Cache::new_lru_cache(1 << 20);
    settings.options(&cache)?;
    if *changes == changes.meaning() {
        return Ok(());
    }
    // An open turns such filters off without a word, and after a retuning the next flush crashes.
    if settings.get("block_based_table_factory.partition_filters") == Some("true")
        && settings.get("block_based_table_factory.index_type") != Some("kTwoLevelIndexSearch")
    {
        return Err(
            Code::InvalidArgument.because("The option partition_filters needs index_type: 'TwoLevelIndexSearch'.")
        );
    }
    let mut options = settings.with(&OFF_STAGE.iter().collect()).options(&cache)?;
    options.create_if_missing(true);
    options.set_env(&Env::mem_env()?);
    options.set_info_logger(InfoLogger::new_callback_logger(LogLevel::Fatal, |_, _| {}));
    // The crate creates the folder on the real disk, so it is given one that is there. Nothing is put in it.
    let family = ColumnFamilyDescriptor::new(DEFAULT, options.clone());
    let run = DB::open_cf_descriptors(&options, "/.", [family]).and_then(|db| {
        db.put("key", [0; 64])?;
        db.flush()?;
        db.get("key")
    });
    run.map(drop)
        .map_err(|error| Code::InvalidArgument.because(format!("The options are refused by RocksDB ({error}).")))
}
