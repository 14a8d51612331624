//! Keys that expire. In such a family every value ends with its deadline:
//!
//! ```text
//! stored = value  deadline:u64le        milliseconds since 1970; 0 is never
//! ```

use std::{
    ffi::{CStr, CString},
    time::{SystemTime, UNIX_EPOCH},
};

use rocksdb::{
    CompactionDecision,
    compaction_filter::CompactionFilter,
    compaction_filter_factory::{CompactionFilterContext, CompactionFilterFactory},
};

pub const TRAILER: usize = 8;

/// Followed by the family's `ttl`, this names the filter in the OPTIONS file, which so records that keys expire.
pub const FILTER_NAME: &str = "rockery.ttl.";

/// The moment against which deadlines are judged.
#[derive(Clone, Copy)]
pub struct Now(u64);

impl Now {
    pub fn read() -> Self {
        Self(SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64))
    }

    pub fn has_expired(self, stored: &[u8]) -> bool {
        stored.last_chunk::<TRAILER>().is_some_and(|deadline| (1..=self.0).contains(&u64::from_le_bytes(*deadline)))
    }
}

impl CompactionFilter for Now {
    fn filter(&mut self, _level: u32, _key: &[u8], value: &[u8]) -> CompactionDecision {
        if self.has_expired(value) { CompactionDecision::Remove } else { CompactionDecision::Keep }
    }

    fn name(&self) -> &CStr {
        c"rockery.ttl"
    }
}

/// Has each compaction drop what had expired when it began.
pub struct Reclaimer(CString);

impl Reclaimer {
    pub fn new(ttl: u64) -> Self {
        Self(CString::new(format!("{FILTER_NAME}{ttl}")).unwrap_or_default())
    }
}

impl CompactionFilterFactory for Reclaimer {
    type Filter = Now;

    fn create(&mut self, _context: CompactionFilterContext) -> Now {
        Now::read()
    }

    fn name(&self) -> &CStr {
        &self.0
    }
}
