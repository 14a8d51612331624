//! RocksDB's counters, which are always on. Its timers and histograms cost too much for that.

use librocksdb_sys as ffi;
use rocksdb::{AsRawPtr, Options};

use crate::engine::FamilyHandle;

pub fn enable(options: &mut Options) {
    options.enable_statistics();
    // The crate's own names for the levels are off by one.
    let level = ffi::rocksdb_statistics_level_except_histogram_or_timers;
    // SAFETY: the options are live, and have statistics.
    unsafe { ffi::rocksdb_options_set_statistics_level(options.as_raw_ptr(), level as _) }
}

/// The counters of a database at one moment.
pub struct Counters(String);

impl Counters {
    pub fn read(any_family: &FamilyHandle) -> Self {
        Self(any_family.property("rocksdb.options-statistics").unwrap_or_default())
    }

    pub fn get(&self, name: &str) -> u64 {
        self.0.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(" COUNT : ")?.parse().ok()).unwrap_or(0)
    }
}
