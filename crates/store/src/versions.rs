//! Answers "may this key have changed since then?" without a lock or a read.
//!
//! Time is counted in ticks, one for each write. The writer stamps a key's slot with the coming tick *before* it
//! writes, and publishes that tick *after*. So what was read after `now()` gave `t` is current for as long as its slot
//! holds `t` or less. Keys share slots: a later stamp only means "perhaps".
//!
//! `src/store/hot-values.ts` reads the slots too: those of keys, and after them those of families.

use std::{
    hash::{BuildHasher, Hasher},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
};

pub const SLOTS: usize = 1 << 16;
const FAMILY_SLOTS: usize = 256;

/// The hash of a family and a key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct KeyHash(pub u64);

impl KeyHash {
    pub fn new(family: u32, key: &[u8]) -> Self {
        let mut hasher = foldhash::quality::FixedState::with_seed(family.into()).build_hasher();
        hasher.write(key);
        Self(hasher.finish())
    }

    pub fn slot(self) -> usize {
        self.0 as usize % SLOTS
    }
}

/// The tick of the last write to something.
#[derive(Default)]
#[repr(transparent)]
pub struct Stamp(AtomicU64);

impl Stamp {
    pub(crate) fn get(&self) -> u64 {
        self.0.load(SeqCst)
    }

    /// Needs no fence of its own: RocksDB makes the write that follows visible with release ordering.
    pub(crate) fn set(&self, tick: u64) {
        self.0.store(tick, std::sync::atomic::Ordering::Release);
    }
}

pub struct Versions {
    published: AtomicU64,
    pub slots: Arc<[Stamp]>,
}

impl Versions {
    pub fn new() -> Self {
        Self { published: AtomicU64::new(0), slots: (0..SLOTS + FAMILY_SLOTS).map(|_| Stamp::default()).collect() }
    }

    pub fn now(&self) -> u64 {
        self.published.load(SeqCst)
    }

    /// The tick of the write under way. For the holder of the writer's lock, as is `publish`.
    pub fn coming(&self) -> u64 {
        self.now() + 1
    }

    pub fn publish(&self) {
        self.published.fetch_add(1, SeqCst);
    }

    pub fn of(&self, hash: KeyHash) -> &Stamp {
        &self.slots[hash.slot()]
    }

    /// The last write that changed keys of a family without naming them.
    pub fn swept(&self, family: u32) -> &Stamp {
        &self.slots[SLOTS + family as usize % FAMILY_SLOTS]
    }
}
