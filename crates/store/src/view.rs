//! Snapshots, and transactions: snapshots that remember what was read from them.
//!
//! A transaction may commit if everything it read, key or range, still reads the same. It then behaves as if it had run
//! at the moment of its commit, whatever kind of write came between. Stamps (see `versions`) settle most keys; the rest
//! are read again. So a long transaction holds no history of other writes.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::{
    Error, Instance, Patience, Range, Result,
    engine::{OwnedIterator, OwnedSnapshot},
    family::Family,
    read::Reach,
    turns::Lane,
    versions::KeyHash,
};

/// How many keys and rows an inline commit may read again.
const INLINE_RECHECKS: usize = 128;
/// A transaction that read more keys than this queues for their families instead.
const MOST_KEY_LANES: usize = 256;

/// A transaction's place among those that take turns. It gives way to the turns of lower numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Standing(pub(crate) u64);

impl Standing {
    /// Has not conflicted yet, and gives way to every turn.
    pub const FRESH: Self = Self(u64::MAX);
    /// Cannot wait for a turn, so gives way to none.
    pub const EXEMPT: Self = Self(0);
}

#[derive(Default)]
struct Reads {
    keys: foldhash::HashSet<(u32, Box<[u8]>)>,
    ranges: Vec<(u32, Range)>,
    /// The lane in which it had to give way.
    gave_way: Option<Lane>,
}

/// The data as of one moment.
pub struct View {
    /// `None` in an instance that does not write, where RocksDB has no snapshots.
    pub(crate) snapshot: Option<Arc<OwnedSnapshot>>,
    /// Published before the snapshot was taken.
    tick: u64,
    pub(crate) standing: Standing,
    reads: Option<Mutex<Reads>>,
}

impl View {
    pub(crate) fn is_transaction(&self) -> bool {
        self.reads.is_some()
    }

    /// Notes a read, and gives the view's tick.
    pub(crate) fn note_key(&self, family: u32, key: &[u8]) -> u64 {
        if let Some(reads) = &self.reads {
            reads.lock().keys.insert((family, key.into()));
        }
        self.tick
    }

    pub(crate) fn note_range(&self, family: u32, range: Range) {
        let Some(mut reads) = self.reads.as_ref().filter(|_| !range.is_empty()).map(Mutex::lock) else { return };
        match reads.ranges.last_mut().filter(|(id, _)| *id == family).map(|(_, last)| last) {
            Some(last) if last.upper.as_ref() == Some(&range.lower) => last.upper = range.upper,
            Some(last) if range.upper.as_ref() == Some(&last.lower) => last.lower = range.lower,
            _ => reads.ranges.push((family, range)),
        }
    }

    pub(crate) fn note_gave_way(&self, lane: Lane) {
        if let Some(reads) = &self.reads {
            reads.lock().gave_way = Some(lane);
        }
    }

    /// Where the next attempt must have its turn.
    pub(crate) fn lanes(&self) -> foldhash::HashSet<Lane> {
        let Some(reads) = self.reads.as_ref().map(Mutex::lock) else { return Default::default() };
        let few = reads.keys.len() <= MOST_KEY_LANES;
        let keys =
            reads.keys.iter().map(|(id, key)| if few { Lane::Key(KeyHash::new(*id, key)) } else { Lane::Family(*id) });
        keys.chain(reads.ranges.iter().map(|(id, _)| Lane::Family(*id))).chain(reads.gave_way).collect()
    }
}

impl Instance {
    /// The data as it is now.
    pub fn snapshot(&self) -> Arc<View> {
        self.view(Standing::EXEMPT, None)
    }

    /// Starts a transaction's reads. Its writes come to [`Instance::write`] together with this view.
    pub fn begin(&self, standing: Standing) -> Arc<View> {
        self.view(standing, Some(Mutex::default()))
    }

    fn view(&self, standing: Standing, reads: Option<Mutex<Reads>>) -> Arc<View> {
        let tick = self.versions.now();
        let snapshot = self.syncer.is_some().then(|| Arc::new(OwnedSnapshot::new(&self.engine)));
        Arc::new(View { snapshot, tick, standing, reads })
    }

    /// Whether all that `view` read still holds. For the holder of the writer's lock; `catch_up` must store the commits
    /// that have been accepted but not written yet.
    pub(crate) fn still_holds(
        &self,
        view: &View,
        patience: Patience,
        mut catch_up: impl FnMut() -> Result<()>,
    ) -> Result<bool> {
        let Some(reads) = view.reads.as_ref().map(Mutex::lock) else { return Ok(true) };
        let mut budget = Budget(if patience == Patience::Inline { INLINE_RECHECKS } else { usize::MAX });
        if reads.keys.len() + reads.ranges.len() > budget.0.saturating_mul(100) {
            return Err(Error::would_block());
        }
        let mut is_suspect = |written: u64| {
            if written > self.versions.now() {
                catch_up()?;
            }
            Ok::<_, Error>(written > view.tick)
        };
        for (id, key) in &reads.keys {
            let family = self.family(*id)?;
            if is_suspect(self.last_write(&family, KeyHash::new(*id, key)))? {
                budget.spend()?;
                let then = self.get_stored(&family, view.snapshot.as_deref(), key, patience)?;
                if then.as_deref() != self.get_stored(&family, None, key, patience)?.as_deref() {
                    return Ok(false);
                }
            }
        }
        for (id, range) in &reads.ranges {
            let family = self.family(*id)?;
            if is_suspect(family.written.get())? && !same_rows(&family, view, range, patience, &mut budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

struct Budget(usize);

impl Budget {
    fn spend(&mut self) -> Result<()> {
        self.0 = self.0.checked_sub(1).ok_or_else(Error::would_block)?;
        Ok(())
    }
}

fn same_rows(family: &Family, view: &View, range: &Range, patience: Patience, budget: &mut Budget) -> Result<bool> {
    let reach = Reach::BlockCache.unless_blocking(patience);
    let [mut then, mut now] = [view.snapshot.as_ref(), None].map(|snapshot| {
        let mut iterator = OwnedIterator::new(&family.handle, snapshot, range.read_options(reach));
        iterator.raw.seek(&range.lower);
        iterator
    });
    while then.raw.valid() && then.raw.item() == now.raw.item() {
        budget.spend()?;
        then.raw.next();
        now.raw.next();
    }
    then.raw.status()?;
    now.raw.status()?;
    Ok(!then.raw.valid() && !now.raw.valid())
}
