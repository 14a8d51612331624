//! The thread that fsyncs the log: at once when asked, and otherwise soon after any write.
//!
//! Writes go on while it runs, and all who ask during one fsync share the next.

use std::{
    mem,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex};

use crate::{Result, engine::Engine, guarded};

/// Half of the promised second, which leaves room for an fsync that is still running.
const BACKGROUND_DELAY: Duration = Duration::from_millis(500);
/// So that little is left for the fsync that holds writes back when the log is switched (see `log_order`).
const BACKGROUND_BYTES: usize = 2 << 20;

type Waiter = Box<dyn FnOnce(Result<()>) + Send>;

#[derive(Default)]
struct Demand {
    waiters: Vec<Waiter>,
    due: Option<Instant>,
    stopping: bool,
}

struct Shared {
    engine: Arc<Engine>,
    /// The bytes in the log that no fsync has set out to cover.
    dirty: AtomicUsize,
    demand: Mutex<Demand>,
    changed: Condvar,
}

pub struct Syncer {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Syncer {
    pub fn start(engine: Arc<Engine>) -> Result<Self> {
        let shared =
            Arc::new(Shared { engine, dirty: AtomicUsize::new(0), demand: Mutex::default(), changed: Condvar::new() });
        let theirs = shared.clone();
        let thread = thread::Builder::new().name("rockery-fsync".into()).spawn(move || theirs.run())?;
        Ok(Self { shared, thread: Some(thread) })
    }

    pub fn note_write(&self, bytes: usize) {
        let before = self.shared.dirty.fetch_add(bytes, SeqCst);
        if before < BACKGROUND_BYTES && before + bytes >= BACKGROUND_BYTES {
            self.shared.ask(|demand| demand.due = Some(Instant::now()));
        } else if before == 0 {
            self.shared.ask(|demand| demand.due = Some(Instant::now() + BACKGROUND_DELAY));
        }
    }

    /// Calls `done` once all earlier writes are on the disk. It must not own the instance.
    pub fn sync(&self, done: Waiter) {
        self.shared.ask(|demand| demand.waiters.push(done));
    }
}

impl Shared {
    fn ask(&self, change: impl FnOnce(&mut Demand)) {
        change(&mut self.demand.lock());
        self.changed.notify_one();
    }

    fn run(&self) {
        loop {
            let Demand { waiters, due, stopping } = self.next_demand();
            if due.is_some() || !waiters.is_empty() {
                self.dirty.store(0, SeqCst);
                // After a failure RocksDB refuses writes until it has recovered, so one without a waiter is reported too.
                let synced = guarded(|| Ok(self.engine.db.flush_wal(true)?));
                waiters.into_iter().for_each(|done| done(synced.clone()));
            }
            if stopping {
                return;
            }
        }
    }

    fn next_demand(&self) -> Demand {
        let mut demand = self.demand.lock();
        while demand.waiters.is_empty() && !demand.stopping {
            match demand.due {
                Some(due) if due <= Instant::now() => break,
                Some(due) => _ = self.changed.wait_until(&mut demand, due),
                None => self.changed.wait(&mut demand),
            }
        }
        mem::take(&mut demand)
    }
}

impl Drop for Syncer {
    fn drop(&mut self) {
        self.shared.ask(|demand| demand.stopping = true);
        self.thread.take().map(JoinHandle::join);
    }
}
