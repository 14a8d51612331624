//! Scans, fetched in packed runs of rows.
//!
//! ```text
//! rows = (keyLength:u32le  valueLength:u32le  key  value)*  ended:u8
//! ```
//!
//! Each fetch says where it starts, so fetches may be repeated, dropped or reordered. One that starts where the last
//! one stopped needs no seek.

use std::sync::Arc;

use parking_lot::Mutex;
use rocksdb::{DBRawIterator, ReadOptions};

use crate::{
    Code, Error, Instance, Patience, Result, View, engine::OwnedIterator, expiry::Now, family::Family, read::Reach,
};

/// A fetch ends with the row that passes this size.
const FETCH_BYTES: usize = 64 << 10;
/// How many deleted or expired entries an inline scan steps over before it gives up.
const INLINE_SKIPS: u64 = 2000;

/// A scan that has come this far reads ahead, and stops filling the block cache, where it would only push others out.
const LONG_SCAN_BYTES: usize = 1 << 20;
const READ_AHEAD_BYTES: usize = 256 << 10;

/// The keys from `lower`, included, to `upper`, excluded.
#[derive(Clone, Default)]
pub struct Range {
    /// The empty key is the least of all, so it leaves this side open.
    pub lower: Vec<u8>,
    /// `None` leaves this side open.
    pub upper: Option<Vec<u8>>,
}

impl Range {
    fn is_above(&self, key: &[u8]) -> bool {
        key < self.lower.as_slice()
    }

    fn is_below(&self, key: &[u8]) -> bool {
        self.upper.as_deref().is_some_and(|upper| upper <= key)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.is_below(&self.lower)
    }

    /// Whether all keys in the range share their first `length` bytes.
    fn is_within_prefix(&self, length: usize) -> bool {
        let (Some(prefix), Some(upper)) = (self.lower.get(..length), &self.upper) else { return false };
        let Some(last) = prefix.iter().rposition(|&byte| byte != 0xff) else { return false };
        upper.starts_with(prefix) || upper.split_last() == Some((&(prefix[last] + 1), &prefix[..last]))
    }

    pub(crate) fn read_options(&self, reach: Reach) -> ReadOptions {
        let mut options = reach.options();
        options.set_total_order_seek(true);
        if !self.lower.is_empty() {
            options.set_iterate_lower_bound(self.lower.as_slice());
        }
        if let Some(upper) = &self.upper {
            options.set_iterate_upper_bound(upper.as_slice());
        }
        if reach != Reach::Disk {
            options.set_max_skippable_internal_keys(INLINE_SKIPS);
        }
        options
    }
}

/// Where a fetch begins, in the direction of travel.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// At the first row of the range.
    Edge,
    /// At this key, or else the next.
    At(&'a [u8]),
    /// At the row after this key.
    After(&'a [u8]),
}

#[derive(Default)]
struct Position {
    /// RocksDB fixes an iterator's read tier when it is made. One that has missed the cache is replaced for good.
    iterator: Option<(OwnedIterator, Patience)>,
    missed_cache: bool,
    fetched_bytes: usize,
}

/// A scan of one range as of one moment.
pub struct Cursor {
    position: Mutex<Position>,
    family: Arc<Family>,
    view: Arc<View>,
    inline_reach: Reach,
    range: Range,
    reverse: bool,
    values: bool,
}

impl Instance {
    /// Starts a scan of `view`, or of the data as it is now. Without `values`, rows carry empty ones.
    pub fn cursor(
        &self,
        family: u32,
        view: Option<Arc<View>>,
        range: Range,
        reverse: bool,
        values: bool,
    ) -> Result<Cursor> {
        let view = view.unwrap_or_else(|| self.snapshot());
        let (family, inline_reach) = (self.family(family)?, self.inline_reach);
        let cursor = Cursor { position: Mutex::default(), family, view, inline_reach, range, reverse, values };
        if cursor.view.snapshot.is_none() && !cursor.range.is_empty() {
            // Only an iterator can hold the moment for an instance that has no snapshots.
            cursor.position.lock().iterator = Some((cursor.iterator(Reach::Disk, false), Patience::Blocking));
        }
        Ok(cursor)
    }
}

impl Cursor {
    /// Appends up to `limit` rows to `out`. A failure that follows some rows is left for the next fetch to meet.
    pub fn fetch(&self, start: Start, limit: u32, patience: Patience, out: &mut Vec<u8>) -> Result<()> {
        self.family.check_live()?;
        let beyond = |key| if self.reverse { self.range.is_above(key) } else { self.range.is_below(key) };
        if self.range.is_empty() || matches!(start, Start::At(key) | Start::After(key) if beyond(key)) {
            out.push(1);
            return Ok(());
        }
        let mut position = match patience {
            Patience::Inline => self.position.try_lock().ok_or_else(Error::would_block)?,
            Patience::Blocking => self.position.lock(),
        };
        if !matches!(start, Start::After(_)) && position.fetched_bytes > LONG_SCAN_BYTES && self.view.snapshot.is_some()
        {
            // After a seek the scan is short again.
            *position = Position::default();
        }
        let mut iterator = match position.iterator.take() {
            Some((iterator, tier)) if tier == patience => Some(iterator),
            held if patience == Patience::Inline && (held.is_some() || position.missed_cache) => {
                position.iterator = held;
                return Err(Error::would_block());
            }
            _ => None,
        };
        let reach = self.inline_reach.unless_blocking(patience);
        let was_short = position.fetched_bytes <= LONG_SCAN_BYTES;
        let mut last_key = None;
        let filled = reach.keep_to(|| {
            let iterator = iterator.get_or_insert_with(|| self.iterator(reach, !was_short));
            self.fill(&mut iterator.raw, start, limit, patience, out, &mut last_key)
        });
        position.fetched_bytes += out.len();
        let has_grown_long = was_short && position.fetched_bytes > LONG_SCAN_BYTES && self.view.snapshot.is_some();
        let has_missed = matches!(&filled, Err(error) if error.code == Code::WouldBlock);
        position.iterator = iterator.filter(|_| !has_grown_long && !has_missed).map(|iterator| (iterator, patience));
        position.missed_cache |= has_missed;

        let ended = if last_key.is_some() { filled.unwrap_or(false) } else { filled? };
        if self.view.is_transaction() {
            let stop = last_key.filter(|_| !ended).map(|key| &out[key]);
            self.view.note_range(self.family.id, self.covered(start, stop));
        }
        out.push(ended.into());
        Ok(())
    }

    /// Gives whether the range has ended. `last_key` is where in `out` the last row's key lies.
    fn fill(
        &self,
        raw: &mut DBRawIterator,
        start: Start,
        limit: u32,
        patience: Patience,
        out: &mut Vec<u8>,
        last_key: &mut Option<std::ops::Range<usize>>,
    ) -> Result<bool> {
        self.seek(raw, start);
        let now = self.family.expires.then(Now::read);
        let (mut rows, mut skipped) = (0, 0);
        while let Some((key, stored)) = raw.item() {
            if now.is_some_and(|now| now.has_expired(stored)) {
                skipped += 1;
                if patience == Patience::Inline && skipped > INLINE_SKIPS {
                    return Err(Error::would_block());
                }
            } else {
                let value = if self.values { stored } else { &[] };
                out.extend((key.len() as u32).to_le_bytes());
                out.extend((value.len() as u32).to_le_bytes());
                *last_key = Some(out.len()..out.len() + key.len());
                out.extend_from_slice(key);
                out.extend_from_slice(value);
                rows += 1;
                if rows >= limit || out.len() >= FETCH_BYTES {
                    return Ok(false);
                }
            }
            self.step(raw);
        }
        raw.status()?;
        Ok(true)
    }

    fn seek(&self, raw: &mut DBRawIterator, start: Start) {
        match start {
            Start::Edge if self.reverse => raw.seek_to_last(),
            Start::Edge => raw.seek(&self.range.lower),
            Start::At(key) | Start::After(key) if raw.key() == Some(key) => {}
            Start::At(key) | Start::After(key) if self.reverse => raw.seek_for_prev(key),
            Start::At(key) | Start::After(key) => raw.seek(key.max(&self.range.lower)),
        }
        if matches!(start, Start::After(key) if raw.key() == Some(key)) {
            self.step(raw);
        }
    }

    fn step(&self, raw: &mut DBRawIterator) {
        if self.reverse { raw.prev() } else { raw.next() }
    }

    fn iterator(&self, reach: Reach, is_long: bool) -> OwnedIterator {
        let mut options = self.range.read_options(reach);
        if is_long && reach == Reach::Disk {
            options.fill_cache(false);
            options.set_readahead_size(READ_AHEAD_BYTES);
        }
        // Held until the iterator exists, which fixes the prefix length that RocksDB will use for it.
        let held = self.family.prefix_length.try_read();
        let prefix_length = held.as_deref().copied().flatten();
        if !self.reverse && prefix_length.is_some_and(|length| self.range.is_within_prefix(length)) {
            options.set_total_order_seek(false);
        }
        OwnedIterator::new(&self.family.handle, self.view.snapshot.as_ref(), options)
    }

    /// The part of the range that a fetch has looked at, from `start` to the key `stop` or else to the end.
    fn covered(&self, start: Start, stop: Option<&[u8]>) -> Range {
        let just_after = |key: &[u8]| [key, &[0]].concat();
        let (lower, upper) = match (self.reverse, start) {
            (false, Start::Edge) => (None, stop.map(just_after)),
            (false, Start::At(key)) => (Some(key.to_vec()), stop.map(just_after)),
            (false, Start::After(key)) => (Some(just_after(key)), stop.map(just_after)),
            (true, Start::Edge) => (stop.map(Vec::from), None),
            (true, Start::At(key)) => (stop.map(Vec::from), Some(just_after(key))),
            (true, Start::After(key)) => (stop.map(Vec::from), Some(key.to_vec())),
        };
        Range {
            lower: lower.unwrap_or_default().max(self.range.lower.clone()),
            upper: upper.into_iter().chain(self.range.upper.clone()).min(),
        }
    }
}
