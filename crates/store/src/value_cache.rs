//! The values of hot keys. RocksDB's row cache would do, but it makes range deletes fail.
//!
//! The writer never touches this cache. An entry carries the tick at which it was read, and counts only while its key
//! has no later stamp (see `versions`).

use std::sync::{
    Arc,
    atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
};

use quick_cache::{Weighter, sync::Cache};

use crate::versions::KeyHash;

const LARGEST_ENTRY: usize = 16 << 10;
const ENTRY_OVERHEAD: usize = 100;
/// How many misses are remembered, in 16 bits each.
const RECENT_MISSES: usize = 1 << 15;

#[derive(Clone)]
pub struct Entry {
    family: u32,
    key_length: u32,
    tick: u64,
    key_and_value: Arc<[u8]>,
}

impl Entry {
    /// Whether this was the value at `tick`, given that the key's last write was at `written`.
    pub fn holds_at(&self, tick: u64, written: u64) -> bool {
        written <= self.tick.min(tick)
    }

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

/// A bloom filter that is emptied when it is full. A race between threads only makes it forget sooner.
struct RecentMisses {
    words: Box<[AtomicU64]>,
    count: AtomicUsize,
}

impl RecentMisses {
    fn new() -> Self {
        Self { words: (0..RECENT_MISSES / 4).map(|_| AtomicU64::new(0)).collect(), count: AtomicUsize::new(0) }
    }

    /// Gives whether the key seems to have been noted before.
    fn note(&self, KeyHash(hash): KeyHash) -> bool {
        let word = &self.words[hash as usize % self.words.len()];
        let marks = [40, 46, 52, 58].iter().fold(0, |marks, shift| marks | 1 << (hash >> shift & 63));
        let before = word.load(Relaxed);
        if before & marks == marks {
            return true;
        }
        word.store(before | marks, Relaxed);
        if self.count.fetch_add(1, Relaxed) % RECENT_MISSES == RECENT_MISSES - 1 {
            self.words.iter().for_each(|word| word.store(0, Relaxed));
        }
        false
    }
}

pub struct ValueCache {
    entries: Cache<KeyHash, Entry, Bytes>,
    /// A key gets in at its second miss, so that reads of cold keys pay for no copy.
    recent_misses: RecentMisses,
    hits: AtomicU64,
}

impl ValueCache {
    pub fn new(capacity: usize) -> Self {
        Self {
            entries: Cache::with_weighter((capacity / 512).clamp(1, 1 << 20), capacity as u64, Bytes),
            recent_misses: RecentMisses::new(),
            hits: AtomicU64::new(0),
        }
    }

    /// A key's entry, current or not. Read the key's stamp only after this: an older one would let a reader of the past
    /// take a value that was written and cached in between.
    pub fn get(&self, hash: KeyHash, family: u32, key: &[u8]) -> Option<Entry> {
        let is_of_key = |entry: &Entry| &entry.key_and_value[..entry.key_length as usize] == key;
        self.entries.get(&hash).filter(|entry| entry.family == family && is_of_key(entry))
    }

    pub fn note_hit(&self) {
        self.hits.fetch_add(1, Relaxed);
    }

    pub fn hits(&self) -> u64 {
        self.hits.load(Relaxed)
    }

    pub fn size(&self) -> u64 {
        self.entries.weight()
    }

    /// Offers a value that was read after `tick` had been published.
    pub fn offer(&self, hash: KeyHash, family: u32, key: &[u8], value: &[u8], tick: u64) {
        if self.recent_misses.note(hash) && key.len() + value.len() <= LARGEST_ENTRY {
            let key_and_value = [key, value].concat().into();
            self.entries.insert(hash, Entry { family, key_length: key.len() as u32, tick, key_and_value });
        }
    }
}
