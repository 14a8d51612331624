//! Point reads: the value cache, then RocksDB.

use std::sync::Arc;

use rocksdb::{ReadOptions, ReadTier};

use crate::{
    Code, Error, Instance, Patience, Result, Stamp, View, engine::OwnedSnapshot, family::Family, page_cache,
    versions::KeyHash,
};

/// The most that one `multi_get` may return.
const LARGEST_RESULT: usize = 1 << 30;
/// An inline call stops at about a millisecond of copying.
pub(crate) const INLINE_BYTES: usize = 1 << 20;
/// RocksDB reads this many keys at a time itself. Asking for no more shows an oversized result before it fills memory.
const KEYS_AT_ONCE: usize = 32;
const ABSENT: i32 = -1;

/// What a read is for.
#[derive(Clone, Copy)]
pub struct Want<'a> {
    /// The id of the family.
    pub family: u32,
    /// A snapshot or a transaction; without one, the latest data.
    pub view: Option<&'a Arc<View>>,
    /// Whether the read may wait for the disk.
    pub patience: Patience,
}

/// What a point read came to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Found {
    /// The key has no value.
    Nothing,
    /// It has one.
    Value,
    /// It has one that is read often and does not expire.
    HotValue {
        /// The value holds for as long as the stamps of its key and its family are no later than this.
        tick: u64,
        /// The place of its key's stamp in [`Instance::stamps`].
        slot: usize,
    },
}

/// Where a read may find its blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    BlockCache,
    PageCache,
    Disk,
}

impl Reach {
    /// This for an inline read, and the disk for any other.
    pub fn unless_blocking(self, patience: Patience) -> Self {
        if patience == Patience::Inline { self } else { Self::Disk }
    }

    pub fn options(self) -> ReadOptions {
        let mut options = ReadOptions::default();
        if self == Self::BlockCache {
            options.set_read_tier(ReadTier::BlockCache);
        }
        options
    }

    /// Only this keeps a read to `PageCache`, whose options allow any. One that would go further fails with `WouldBlock`.
    pub fn keep_to<T>(self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        if self != Self::PageCache {
            return read();
        }
        match page_cache::without_waiting(read) {
            (result, false) => result,
            // Even after a success, which has gone without a filter that a thread had better load.
            (_, true) => Err(Error::would_block()),
        }
    }
}

impl Instance {
    /// Gives the stored value, with its deadline if the family has them, to `take`.
    pub fn get(&self, want: Want, key: &[u8], take: impl FnOnce(&[u8])) -> Result<Found> {
        self.get_in(&*self.family(want.family)?, want, key, take)
    }

    /// The stamps that [`Found::HotValue`] refers to.
    pub fn stamps(&self) -> Arc<[Stamp]> {
        self.versions.slots.clone()
    }

    fn get_in(&self, family: &Family, want: Want, key: &[u8], take: impl FnOnce(&[u8])) -> Result<Found> {
        let hash = KeyHash::new(family.id, key);
        let tick = want.view.map_or_else(|| self.versions.now(), |view| view.note_key(family.id, key));
        let cached = self.values.get(hash, family.id, key);
        let written = self.last_write(family, hash);
        let take_live = |value: &[u8], found| {
            if family.has_expired(value) {
                return Found::Nothing;
            }
            take(value);
            found
        };

        if let Some(entry) = cached.filter(|entry| entry.holds_at(tick, written)) {
            self.values.note_hit();
            let found = if family.expires { Found::Value } else { Found::HotValue { tick, slot: hash.slot() } };
            return Ok(take_live(entry.value(), found));
        }
        let snapshot = want.view.and_then(|view| view.snapshot.as_deref());
        let Some(value) = self.get_stored(family, snapshot, key, want.patience)? else { return Ok(Found::Nothing) };
        if written <= tick {
            self.values.offer(hash, family.id, key, &value, tick);
        }
        Ok(take_live(&value, Found::Value))
    }

    /// The latest tick at which a key may have changed.
    pub(crate) fn last_write(&self, family: &Family, hash: KeyHash) -> u64 {
        self.versions.of(hash).get().max(self.versions.swept(family.id).get())
    }

    pub(crate) fn get_stored(
        &self,
        family: &Family,
        snapshot: Option<&OwnedSnapshot>,
        key: &[u8],
        patience: Patience,
    ) -> Result<Option<rocksdb::DBPinnableSlice<'_>>> {
        self.inline_reach.unless_blocking(patience).keep_to(|| {
            Ok(self.with_options(snapshot, patience, |options| {
                self.db().get_pinned_cf_opt(&family.handle, key, options)
            })?)
        })
    }

    fn with_options<T>(
        &self,
        snapshot: Option<&OwnedSnapshot>,
        patience: Patience,
        read: impl FnOnce(&ReadOptions) -> T,
    ) -> T {
        match snapshot {
            Some(snapshot) => snapshot.lend(self.inline_reach.unless_blocking(patience).options(), read),
            None => read(&self.latest[patience as usize]),
        }
    }

    /// Reads many keys as of one moment, and appends the values to `out`.
    ///
    /// ```text
    /// keys = (length:u32le  key)*
    /// out  = (length:i32le  value)*        -1 and no value for a key that is absent
    /// ```
    pub fn multi_get(&self, want: Want, mut packed: &[u8], out: &mut Vec<u8>) -> Result<()> {
        let family = self.family(want.family)?;
        let mut keys = Vec::new();
        while let Some((length, rest)) = packed.split_first_chunk() {
            let key;
            (key, packed) = rest
                .split_at_checked(u32::from_le_bytes(*length) as usize)
                .ok_or_else(|| Code::InvalidArgument.because("A list of keys is cut short."))?;
            keys.push(key);
        }
        match want.patience {
            Patience::Inline => self.inline_reach.keep_to(|| self.multi_get_cached(&family, want, &keys, out)),
            Patience::Blocking => self.multi_get_batched(&family, want, &keys, out),
        }
    }

    /// Reads key by key, and then checks that none has changed meanwhile. RocksDB's batched read would pass the value
    /// cache by, and ignores the read tier.
    fn multi_get_cached(&self, family: &Family, want: Want, keys: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
        let tick = self.versions.now();
        for key in keys {
            if self.get_in(family, want, key, |value| append(out, Some(value)))? == Found::Nothing {
                append(out, None);
            }
            if out.len() > INLINE_BYTES {
                return Err(Error::would_block());
            }
        }
        let changed = |key: &&[u8]| self.last_write(family, KeyHash::new(family.id, key)) > tick;
        if want.view.is_none() && family.written.get() > tick && keys.iter().any(changed) {
            return Err(Error::would_block());
        }
        Ok(())
    }

    fn multi_get_batched(&self, family: &Family, want: Want, keys: &[&[u8]], out: &mut Vec<u8>) -> Result<()> {
        if let Some(view) = want.view {
            keys.iter().for_each(|key| _ = view.note_key(family.id, key));
        }
        let own = (want.view.is_none() && keys.len() > KEYS_AT_ONCE).then(|| self.snapshot());
        let snapshot = want.view.or(own.as_ref()).and_then(|view| view.snapshot.as_deref());
        let sequence = self.latest_sequence();
        let (mut values, mut size) = self.get_in_steps(family, snapshot, keys, KEYS_AT_ONCE)?;
        if snapshot.is_none() && keys.len() > KEYS_AT_ONCE && self.latest_sequence() != sequence {
            // A follower has no snapshots, and has moved on between two steps.
            values.clear();
            (values, size) = self.get_in_steps(family, None, keys, keys.len())?;
        }
        out.reserve(size + 4 * keys.len());
        for value in values {
            append(out, value.as_deref().filter(|value| !family.has_expired(value)));
        }
        Ok(())
    }

    /// The stored values and their total size.
    fn get_in_steps(
        &self,
        family: &Family,
        snapshot: Option<&OwnedSnapshot>,
        keys: &[&[u8]],
        step: usize,
    ) -> Result<(Vec<Option<rocksdb::DBPinnableSlice<'_>>>, usize)> {
        self.with_options(snapshot, Patience::Blocking, |options| {
            let (mut values, mut size) = (Vec::with_capacity(keys.len()), 0);
            for keys in keys.chunks(step) {
                for value in self.db().batched_multi_get_cf_opt(&family.handle, keys, false, options) {
                    let value = value?;
                    size += value.as_ref().map_or(0, |value| value.len());
                    values.push(value);
                }
                if size > LARGEST_RESULT {
                    let reason = "The values add up to more than 1 GiB. Ask for fewer keys at once.";
                    return Err(Code::TooLarge.because(reason));
                }
            }
            Ok((values, size))
        })
    }

    /// False if the key is surely absent. Never reads the disk.
    pub fn key_may_exist(&self, family: u32, key: &[u8]) -> Result<bool> {
        match self.get(Want { family, view: None, patience: Patience::Inline }, key, |_| ()) {
            Err(error) if error.code == Code::WouldBlock => Ok(true),
            found => Ok(found? != Found::Nothing),
        }
    }
}

fn append(out: &mut Vec<u8>, value: Option<&[u8]>) {
    out.extend(value.map_or(ABSENT, |value| value.len() as i32).to_le_bytes());
    out.extend_from_slice(value.unwrap_or_default());
}
