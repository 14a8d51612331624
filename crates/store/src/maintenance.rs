//! Flushes, compactions, sizes and properties.

use rocksdb::{BottommostLevelCompaction, CStrLike, CompactOptions, WriteBatch, properties};

use crate::{Code, Instance, Range, Result, counters::Counters, family::Family};

/// Figures of one family. All are estimates.
#[derive(serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct FamilyStats {
    name: String,
    keys: u64,
    disk_size: u64,
    memtable_size: u64,
    pending_compaction_size: u64,
}

/// Figures of a database.
#[derive(serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Stats {
    families: Vec<FamilyStats>,
    cache_size: usize,
    cache_used: u64,
    cache_hits: u64,
    cache_misses: u64,
    stall_time: u64,
    writes: &'static str,
    running_flushes: u64,
    running_compactions: u64,
    background_errors: u64,
}

impl Instance {
    /// Writes a family's memtables to table files.
    pub fn flush(&self, family: u32) -> Result<()> {
        self.check_writable()?;
        self.unless_outage(move |instance| Ok(instance.db().flush_cf(&instance.family(family)?.handle)?))
    }

    /// For work that begins with a flush of RocksDB's own, which would wait out an outage instead of failing.
    pub(crate) fn flush_all(&self) -> Result<()> {
        let families: Vec<_> = self.families.read().keys().copied().collect();
        families.into_iter().try_for_each(|family| match self.flush(family) {
            Err(error) if error.code == Code::UnknownCf => Ok(()),
            flushed => flushed,
        })
    }

    /// Rewrites the tables that overlap `range`, without what has been deleted, overwritten or has expired.
    pub fn compact(&self, family: u32, range: &Range) -> Result<()> {
        let family = self.family(family)?;
        // RocksDB's C call reports no failure. Flushing first reports those of the flush that it would begin with.
        self.flush(family.id)?;
        if range.is_empty() {
            return Ok(());
        }
        let errors = self.number(&family, properties::BACKGROUND_ERRORS);
        let mut options = CompactOptions::default();
        options.set_exclusive_manual_compaction(false);
        options.set_bottommost_level_compaction(BottommostLevelCompaction::ForceOptimized);
        let lower = Some(&range.lower).filter(|lower| !lower.is_empty());
        self.db().compact_range_cf_opt(&family.handle, lower, range.upper.as_ref(), &options);

        if self.engine.is_closing() {
            return Err(Code::Closed.because("The database was closed during the compaction. No data is affected."));
        }
        family.check_live()?;
        if self.number(&family, properties::BACKGROUND_ERRORS) > errors {
            // A write fails with the error that stopped the background work.
            self.db().write(WriteBatch::new())?;
            return Err(Code::Io.because("The compaction failed. The file LOG in the database's folder says why."));
        }
        Ok(())
    }

    /// About how many bytes a range takes, in tables and memtables.
    pub fn approximate_size(&self, family: u32, range: &Range) -> Result<u64> {
        const BEYOND_REAL_KEYS: &[u8] = &[0xff; 256];
        let family = self.family(family)?;
        let upper = range.upper.as_deref().unwrap_or(BEYOND_REAL_KEYS);
        if range.lower.as_slice() < upper { family.handle.approximate_size(&range.lower, upper) } else { Ok(0) }
    }

    /// One of RocksDB's properties, if it has one of this name.
    pub fn property(&self, family: u32, name: &str) -> Result<Option<String>> {
        Ok(self.family(family)?.handle.property(name))
    }

    pub(crate) fn number(&self, family: &Family, name: impl CStrLike) -> u64 {
        self.db().property_int_value_cf(&family.handle, name).ok().flatten().unwrap_or(0)
    }

    /// Reads no file.
    pub fn stats(&self) -> Result<Stats> {
        let families: Vec<_> = self.families.read().values().cloned().collect();
        let default = self.family(0)?;
        let of_database = |name| self.number(&default, name);
        let of_family = |family: &Family| FamilyStats {
            name: family.name.clone(),
            keys: self.number(family, properties::ESTIMATE_NUM_KEYS),
            disk_size: self.number(family, properties::TOTAL_SST_FILES_SIZE)
                + self.number(family, "rocksdb.total-blob-file-size"),
            memtable_size: self.number(family, properties::CUR_SIZE_ALL_MEM_TABLES),
            pending_compaction_size: self.number(family, properties::ESTIMATE_PENDING_COMPACTION_BYTES),
        };
        let counters = Counters::read(&default.handle);
        Ok(Stats {
            families: families.iter().map(|family| of_family(family)).collect(),
            cache_size: self.caches.size,
            cache_used: self.caches.blocks.get_usage() as u64 + self.values.size(),
            cache_hits: counters.get("rocksdb.block.cache.data.hit") + self.values.hits(),
            // RocksDB's own count of misses has those of compactions and long scans, which never fill the cache.
            cache_misses: counters.get("rocksdb.block.cache.data.add"),
            stall_time: counters.get("rocksdb.stall.micros") / 1000,
            writes: match (
                of_database(properties::IS_WRITE_STOPPED),
                of_database(properties::ACTUAL_DELAYED_WRITE_RATE),
            ) {
                (0, 0) => "normal",
                (0, _) => "slowed",
                _ => "stopped",
            },
            running_flushes: of_database(properties::NUM_RUNNING_FLUSHES),
            running_compactions: of_database(properties::NUM_RUNNING_COMPACTIONS),
            background_errors: families.iter().map(|family| self.number(family, properties::BACKGROUND_ERRORS)).sum(),
        })
    }
}
