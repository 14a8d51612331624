//! The values of hot keys. RocksDB's row cache would do, but it makes range deletes fail.
//!
//! The writer never touches this cache. An entry carries the tick at which it was read, and counts only while its key
//! has no later stamp (see `versions`).

use std::sync::{
    Arc,
    atomic::{AtomicU16, Ordering::Relaxed},
};

use quick_cache::{Weighter, sync::Cache};

use crate::versions::KeyHash;

const LARGEST_ENTRY: usize = 16 << 10;
const ENTRY_OVERHEAD: usize = 100;
const RECENT_MISSES: usize = 1 << 14;

#[derive(Clone)]
pub struct Entry {
    family: u32,
    key_length: u32,
    tick: u64,
    key_and_value: Arc<[u8]>,
}

impl Entry {
    pub fn value(&self) -> &[u8] {
        &self.key_and_value[self.key_length as usize..]
    }
}

#[derive(Clone)]
struct Bytes;

impl Weighter<KeyHash, Entry> for Bytes {
    fn weight(&self, _: &KeyHash, entry: &Entry) -> u64 {
        (entry.key_and_value.len() + ENTRY_OVERHEAD) as u64
    }
}

pub struct ValueCache {
    entries: Cache<KeyHash, Entry, Bytes>,
    /// A key gets in at its second miss, so that reads of cold keys pay for no copy.
    recent_misses: Box<[AtomicU16]>,
}

impl ValueCache {
    pub fn new(capacity: usize) -> Self {
        Self {
            entries: Cache::with_weighter((capacity / 512).clamp(1, 1 << 20), capacity as u64, Bytes),
            recent_misses: (0..RECENT_MISSES).map(|_| AtomicU16::new(0)).collect(),
        }
    }

    /// The entry of a key whose last write was at `written`, unless it was read before that.
    pub fn get(&self, hash: KeyHash, family: u32, key: &[u8], written: u64) -> Option<Entry> {
        self.entries.get(&hash).filter(|entry| {
            written <= entry.tick && entry.family == family && &entry.key_and_value[..entry.key_length as usize] == key
        })
    }

    /// Offers a value that was read after `tick` had been published.
    pub fn offer(&self, hash: KeyHash, family: u32, key: &[u8], value: &[u8], tick: u64) {
        let (seen, mark) = (&self.recent_misses[hash.0 as usize % RECENT_MISSES], (hash.0 >> 48) as u16);
        if seen.load(Relaxed) != mark {
            seen.store(mark, Relaxed);
        } else if key.len() + value.len() <= LARGEST_ENTRY {
            let key_and_value = [key, value].concat().into();
            self.entries.insert(hash, Entry { family, key_length: key.len() as u32, tick, key_and_value });
        }
    }
}
