//! Feeds of commits: from the log at first, and once they have caught up, from the writer.
//!
//! RocksDB deletes a log at any flush unless told to keep it, so a live feed cannot rely on it. The writer hands each
//! feed its batches too, and the log serves only what a feed has not been handed or has had to drop.
//!
//! ```text
//! commits = (sequence:f64le  length:u32le  record*)*        see `batch`; the sequence is that of the last record
//! ```

use std::{
    collections::VecDeque,
    fs::File,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use parking_lot::Mutex;
use rocksdb::WriteBatch;

use crate::{
    Code, Error, Instance, Result,
    batch::{HEADER, Record, Records, numbers},
    folder::{self, FileKind},
    formats::log::{Entry, LogReader},
};

/// What the writer keeps for a feed that lags.
const KEPT_BYTES: usize = 32 << 20;
const READ_BYTES: usize = 256 << 10;
/// Starts the note that follows an ingest, which uses up sequence numbers without the log. Then comes the number of the
/// last write before the ingest, as u64le.
const SKIP: &[u8] = b"rockery.skip";

#[derive(Default)]
struct Handed {
    batches: VecDeque<Arc<[u8]>>,
    bytes: usize,
    /// The number of the last write that the feed knows of.
    latest: u64,
    waker: Option<Box<dyn FnOnce() + Send>>,
}

/// The writer's side of the feeds.
#[derive(Default)]
pub struct Feeds {
    any: AtomicBool,
    all: Mutex<Vec<Weak<Mutex<Handed>>>>,
}

impl Instance {
    /// Hands the feeds the batch that was just written. For the holder of the writer's lock.
    pub(crate) fn feed(&self, batch: &[u8]) {
        // Pairs with the fence in `changes`: a new feed either is seen here, or sees this write's number.
        std::sync::atomic::fence(SeqCst);
        if !self.feeds.any.load(SeqCst) {
            return;
        }
        let latest = self.latest_sequence();
        let count = numbers(batch).map_or(0, |(first, end)| end - first);
        let batch: Arc<[u8]> = [&(latest + 1 - count).to_le_bytes(), &batch[8..]].concat().into();
        let mut feeds = self.feeds.all.lock();
        feeds.retain(|feed| feed.upgrade().map(|feed| feed.lock().take(&batch, latest)).is_some());
        self.feeds.any.store(!feeds.is_empty(), SeqCst);
    }

    /// Explains in the log why no record has the numbers after `before`. For the holder of the writer's lock.
    pub(crate) fn note_skip(&self, before: u64) -> Result<()> {
        if self.latest_sequence() > before {
            let mut batch = WriteBatch::new();
            batch.put_log_data([SKIP, &before.to_le_bytes()].concat());
            let bytes = batch.data().to_vec();
            self.db().write(batch)?;
            self.check_writable()?.note_write(bytes.len());
            self.feed(&bytes);
        }
        Ok(())
    }

    /// The commits after the sequence number `since`, by default the latest.
    pub fn changes(self: &Arc<Self>, since: Option<u64>) -> Result<Feed> {
        if self.syncer.is_none() {
            return Err(Code::Unsupported.because("Changes can be followed only in the process that writes."));
        }
        let handed = Arc::new(Mutex::new(Handed::default()));
        let mut feeds = self.feeds.all.lock();
        feeds.push(Arc::downgrade(&handed));
        self.feeds.any.store(true, SeqCst);
        std::sync::atomic::fence(SeqCst);
        let latest = self.latest_sequence();
        handed.lock().latest = latest;
        let after = since.unwrap_or(latest);
        if after > latest {
            return Err(Code::NotFound.because(format!(
                "The log ends at {latest}, before {after}. The database may have been restored or lost power. Copy it anew."
            )));
        }
        Ok(Feed { place: Mutex::new(Place { after, log: None }), handed, instance: self.clone() })
    }
}

impl Handed {
    fn take(&mut self, batch: &Arc<[u8]>, latest: u64) {
        self.batches.push_back(batch.clone());
        self.bytes += batch.len();
        while self.bytes > KEPT_BYTES && self.batches.len() > 1 {
            self.pop();
        }
        self.latest = latest;
        if let Some(wake) = self.waker.take() {
            wake();
        }
    }

    fn pop(&mut self) -> Option<Arc<[u8]>> {
        self.batches.pop_front().inspect(|batch| self.bytes -= batch.len())
    }
}

struct Place {
    /// All up to this number has been given.
    after: u64,
    /// The log that is being read, and its number.
    log: Option<(u64, LogReader<File>)>,
}

/// One reader of the commits.
pub struct Feed {
    place: Mutex<Place>,
    handed: Arc<Mutex<Handed>>,
    instance: Arc<Instance>,
}

impl Feed {
    /// Calls `wake` once there is something to read. It must be quick, and must not call the instance.
    pub fn when_ready(&self, wake: impl FnOnce() + Send + 'static) {
        let after = self.place.lock().after;
        let mut handed = self.handed.lock();
        if handed.latest > after { wake() } else { handed.waker = Some(Box::new(wake)) }
    }

    /// Appends the next commits to `out`, if there are any. A failure that follows some is left for the next read.
    pub fn read(&self, out: &mut Vec<u8>) -> Result<()> {
        let mut place = self.place.lock();
        while out.len() < READ_BYTES && self.handed.lock().latest > place.after {
            if let Err(error) = self.step(&mut place, out) {
                place.log = None;
                return if out.is_empty() { Err(error) } else { Ok(()) };
            }
        }
        Ok(())
    }

    fn step(&self, place: &mut Place, out: &mut Vec<u8>) -> Result<()> {
        let next_handed = {
            let mut handed = self.handed.lock();
            handed.batches.front().is_some_and(|batch| follows(batch, place.after)).then(|| handed.pop()).flatten()
        };
        let batch = match next_handed {
            Some(batch) => {
                place.log = None;
                batch
            }
            None => self.next_in_log(place)?.into(),
        };
        if !follows(&batch, place.after) {
            return Err(gone(place.after));
        }
        split(&batch, &mut place.after, out)
    }

    /// The next record of the log, which must have one.
    fn next_in_log(&self, place: &mut Place) -> Result<Vec<u8>> {
        // A log that was at its end may have grown since, so it is opened again, once.
        for _ in 0..2 {
            if place.log.is_none() {
                place.log = self.log_that_holds(place.after)?;
            }
            while let Some((number, reader)) = &mut place.log {
                match reader.read()? {
                    Some(Entry::Record(batch)) if numbers(&batch).is_some_and(|(_, end)| end <= place.after + 1) => {}
                    Some(Entry::Record(batch)) => return Ok(batch),
                    // A torn tail. If it held anything, the next record's number shows the gap.
                    Some(Entry::Damage(_)) => {}
                    None => {
                        let later = self.log_numbers()?.into_iter().find(|later| later > number);
                        let grown = later.is_some() && reader.has_grown()?;
                        place.log = later.filter(|_| !grown).and_then(|later| self.open_log(later));
                    }
                }
            }
        }
        Err(gone(place.after))
    }

    /// The newest log that starts no later than the write after `after`.
    fn log_that_holds(&self, after: u64) -> Result<Option<(u64, LogReader<File>)>> {
        for number in self.log_numbers()?.into_iter().rev() {
            if let Some((_, mut reader)) = self.open_log(number)
                && let Some(Entry::Record(first)) = reader.read()?
                && follows(&first, after)
            {
                return Ok(self.open_log(number));
            }
        }
        Ok(None)
    }

    /// The live logs are listed first, so that one on its way to the archive is not missed.
    fn log_numbers(&self) -> Result<Vec<u64>> {
        let logs = &self.instance.logs;
        let files = [folder::numbered(logs, FileKind::Log)?, folder::numbered(&logs.join("archive"), FileKind::Log)?];
        let numbers: std::collections::BTreeSet<_> = files.into_iter().flatten().map(|(number, _)| number).collect();
        Ok(numbers.into_iter().collect())
    }

    fn open_log(&self, number: u64) -> Option<(u64, LogReader<File>)> {
        let (logs, name) = (&self.instance.logs, format!("{number:06}.log"));
        let file = File::open(logs.join(&name)).or_else(|_| File::open(logs.join("archive").join(&name)));
        Some((number, LogReader::new(file.ok()?)))
    }
}

fn gone(after: u64) -> Error {
    Code::NotFound.because(format!(
        "The log no longer has the changes after {after}. Copy the data anew, and open with a longer keepChanges."
    ))
}

/// Whether no write lies between the number `after` and the batch.
fn follows(batch: &[u8], after: u64) -> bool {
    let Some((first, _)) = numbers(batch) else { return false };
    let skipped_from = match Records(&batch[HEADER..]).next() {
        Some(Ok(Record::Note(note))) => {
            note.strip_prefix(SKIP).and_then(<[u8]>::first_chunk).map(|it| u64::from_le_bytes(*it))
        }
        _ => None,
    };
    skipped_from.unwrap_or(first.saturating_sub(1)) <= after
}

/// Appends the batch's commits that end after `after`, and moves that on.
fn split(batch: &[u8], after: &mut u64, out: &mut Vec<u8>) -> Result<()> {
    let mut sequence = numbers(batch).map_or(0, |(first, _)| first.saturating_sub(1));
    let (mut records, mut operations) = (Records(&batch[HEADER..]), Vec::new());
    while !records.0.is_empty() {
        records.commit(&mut operations).map_err(|error| Code::Unsupported.because(error.message))?;
        sequence += operations.len() as u64;
        if sequence > *after && !operations.is_empty() {
            out.extend((sequence as f64).to_le_bytes());
            let start = out.len();
            out.extend([0; 4]);
            operations.iter().for_each(|operation| operation.write(out));
            let length = (out.len() - start - 4) as u32;
            out[start..start + 4].copy_from_slice(&length.to_le_bytes());
        }
        *after = sequence.max(*after);
    }
    *after = sequence.max(*after);
    Ok(())
}
