//! The one ordered writer. A group of commits is judged one by one, and those that pass share a RocksDB write.
//!
//! RocksDB answers a reversed range, a merge without an operator, a dropped family or a malformed batch by failing every
//! later write until it is reopened. So nothing reaches it that has not been checked under the writer's lock.

use std::{sync::Arc, time::Duration};

use parking_lot::{Mutex, MutexGuard};
use rocksdb::{WriteBatch, WriteOptions};

use crate::{
    Code, Error, Instance, Patience, Range, Result, View,
    batch::{HEADER, Kind, Operation, Records, SEPARATOR},
    engine::OwnedIterator,
    family::Family,
    read::Reach,
    versions::KeyHash,
};

/// Another thread's inline write ends sooner than a hop to a thread would.
const INLINE_LOCK_WAIT: Duration = Duration::from_micros(200);
const KEPT_BUFFER: usize = 1 << 20;
/// For a group of this many bytes, a hop to a thread is a small part of the work.
const LARGE_GROUP: usize = 32 << 10;

/// A commit that was not stored.
#[derive(serde::Serialize)]
pub struct Refusal {
    /// Its place in the group, from 0.
    pub commit: u32,
    /// Why.
    #[serde(flatten)]
    pub error: Error,
}

/// The commits that have passed and are not written yet.
#[derive(Default)]
pub struct Accepted {
    batch: Vec<u8>,
    operations: u32,
    commits: Vec<u32>,
    /// The last large group has about filled a memtable. The write that seals it waits for the disk (see `log_order`).
    is_switch_near: bool,
}

impl Accepted {
    fn push(&mut self, commit: u32, records: &[u8], operations: usize) {
        self.batch.extend_from_slice(if self.batch.is_empty() { &[0; HEADER] } else { &SEPARATOR });
        self.batch.extend_from_slice(records);
        self.operations += operations as u32;
        self.commits.push(commit);
    }

    fn clear(&mut self) {
        self.batch.clear();
        self.batch.shrink_to(KEPT_BUFFER);
        self.operations = 0;
        self.commits.clear();
    }
}

pub struct Writer {
    accepted: Mutex<Accepted>,
    /// By `Patience`.
    options: [WriteOptions; 2],
}

impl Writer {
    pub fn new() -> Self {
        let mut inline = WriteOptions::default();
        inline.set_no_slowdown(true);
        Self { accepted: Mutex::default(), options: [inline, WriteOptions::default()] }
    }

    /// Keeps all writes out.
    pub fn lock(&self) -> MutexGuard<'_, Accepted> {
        self.accepted.lock()
    }
}

impl Instance {
    /// Stores a group of commits (see `batch`; it has no header), in order, each whole or not at all. `transactions`
    /// pairs the places of some commits, in order, with what they read. An `Err` means that none was stored.
    pub fn write(&self, group: &[u8], transactions: &[(u32, Arc<View>)], patience: Patience) -> Result<Vec<Refusal>> {
        self.check_writable()?;
        self.engine.outage.check()?;
        let mut accepted = match patience {
            Patience::Inline => self.writer.accepted.try_lock_for(INLINE_LOCK_WAIT).ok_or_else(Error::would_block)?,
            Patience::Blocking => self.writer.lock(),
        };
        let is_large = group.len() >= LARGE_GROUP;
        if is_large && accepted.is_switch_near && patience == Patience::Inline {
            return Err(Error::would_block());
        }
        accepted.clear();
        let (mut records, mut operations, mut refusals) = (Records(group), Vec::new(), Vec::new());
        let mut transactions = transactions.iter().peekable();
        let mut families = Vec::new();

        for commit in 0.. {
            if records.0.is_empty() {
                break;
            }
            let view = transactions.next_if(|(place, _)| *place == commit).map(|(_, view)| view);
            let verdict = records.commit(&mut operations).and_then(|bytes| {
                operations.iter().try_for_each(|op| self.family_among(&mut families, op.family)?.check(op))?;
                let mut catch_up = || match patience {
                    Patience::Inline if !accepted.commits.is_empty() => Err(Error::would_block()),
                    _ => self.store(&mut accepted, patience, &mut refusals),
                };
                if let Some(view) = view {
                    self.judge(view, &operations, patience, &mut catch_up)?;
                }
                if let Some(clear) = operations.iter().find(|operation| operation.kind == Kind::Clear) {
                    if patience == Patience::Inline {
                        return Err(Error::would_block());
                    }
                    catch_up()?;
                    let range = self.clearing(clear.family, operations.len())?;
                    accepted.push(commit, &range, usize::from(!range.is_empty()));
                } else {
                    accepted.push(commit, bytes, operations.len());
                }
                self.stamp(&operations, &mut families)
            });
            match verdict {
                Ok(()) => {}
                Err(error) if error.code == Code::WouldBlock => return Err(error),
                Err(error) => refusals.push(Refusal { commit, error }),
            }
        }
        self.store(&mut accepted, patience, &mut refusals)?;
        if is_large {
            accepted.is_switch_near = families.iter().any(|family| self.is_nearly_full(family));
        }
        Ok(refusals)
    }

    /// A memtable grows by blocks of an eighth of its size, 1 MiB at most. It is sealed within 0.4 blocks of that size.
    fn is_nearly_full(&self, family: &Family) -> bool {
        let size = *family.memtable_size.read();
        self.number(family, c"rocksdb.cur-size-active-mem-table") >= size - (size / 8).min(1 << 20) / 2
    }

    /// Looks a family up once for each group.
    fn family_among<'a>(&self, known: &'a mut Vec<Arc<Family>>, id: u32) -> Result<&'a Family> {
        let index = known.iter().position(|family| family.id == id).unwrap_or(known.len());
        if index == known.len() {
            known.push(self.family(id)?);
        }
        Ok(&known[index])
    }

    fn judge(
        &self,
        view: &View,
        operations: &[Operation],
        patience: Patience,
        catch_up: impl FnMut() -> Result<()>,
    ) -> Result<()> {
        if let Some(lane) = self.turns.spoiled_by(operations, view.standing) {
            view.note_gave_way(lane);
        } else if self.still_holds(view, patience, catch_up)? {
            return Ok(());
        }
        Err(Code::Conflict.because("Another write changed what the transaction had read."))
    }

    /// The record that deletes all keys of a family, or nothing if it has none.
    fn clearing(&self, family: u32, operations_in_commit: usize) -> Result<Vec<u8>> {
        if operations_in_commit > 1 {
            return Err(Code::InvalidArgument.because("A clear must be a commit of its own."));
        }
        let options = Range::default().read_options(Reach::Disk);
        let mut keys = OwnedIterator::new(&self.family(family)?.handle, None, options);
        keys.raw.seek_to_last();
        keys.raw.status()?;
        let mut record = Vec::new();
        if let Some(last) = keys.raw.key() {
            Operation { kind: Kind::DeleteRange, family, key: &[], value: &[last, &[0]].concat() }.write(&mut record);
        }
        Ok(record)
    }

    fn stamp(&self, operations: &[Operation], families: &mut Vec<Arc<Family>>) -> Result<()> {
        let tick = self.versions.coming();
        for operation in operations {
            let family = self.family_among(families, operation.family)?;
            family.written.set(tick);
            match operation.kind {
                Kind::DeleteRange | Kind::Clear => self.versions.swept(family.id).set(tick),
                _ => self.versions.of(KeyHash::new(operation.family, operation.key)).set(tick),
            }
        }
        Ok(())
    }

    /// Writes what has been accepted. Fails only with `WouldBlock`; any other failure refuses those commits.
    fn store(&self, accepted: &mut Accepted, patience: Patience, refusals: &mut Vec<Refusal>) -> Result<()> {
        let mut written = Ok(());
        if accepted.operations > 0 {
            accepted.batch[8..HEADER].copy_from_slice(&accepted.operations.to_le_bytes());
            let batch = WriteBatch::from_data(&accepted.batch);
            written = self.db().write_opt(batch, &self.writer.options[patience as usize]).map_err(Error::from);
        }
        self.versions.publish();
        match written {
            Ok(()) if accepted.operations == 0 => {}
            Ok(()) => {
                self.syncer.iter().for_each(|syncer| syncer.note_write(accepted.batch.len()));
                self.feed(&accepted.batch);
            }
            Err(error) if error.code == Code::WouldBlock => return Err(error),
            Err(error) => {
                refusals.extend(accepted.commits.iter().map(|&commit| Refusal { commit, error: error.clone() }))
            }
        }
        accepted.clear();
        Ok(())
    }
}
