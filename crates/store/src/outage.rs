//! Keeps a failure of the system recoverable, where RocksDB would refuse writes until it is reopened.
//!
//! After a full disk RocksDB resumes by itself. But an fsync of the log meanwhile fails with "Writer has previous error",
//! which it takes for a new and fatal error. And a file that it cannot open, for want of descriptors or permission, is
//! fatal to it although nothing has been harmed. The `listener` has it ignore both. For the second, writes are refused here
//! instead, until a file can be made again; then the flushes that RocksDB gave up are asked for anew.

use std::{
    fs::{self, File},
    sync::{
        Arc, OnceLock, Weak,
        atomic::{AtomicBool, Ordering::SeqCst},
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::Duration,
};

use parking_lot::Mutex;

use crate::{Code, Error, Instance, Result, folder, guarded};

const PROBE_INTERVAL: Duration = Duration::from_millis(250);
/// A flush opens a log, a table and that table again.
const PROBE_FILES: usize = 8;
/// RocksDB's reasons for an error that leave its files as they were: a flush, a compaction, a new log, and a flush
/// that failed on its table.
const HARMLESS_WORK: [u32; 4] = [0, 1, 3, 5];
const PASSING_CAUSES: [&str; 4] =
    ["Too many open files", "Permission denied", "Read-only file system", "Operation not permitted"];

/// Why files cannot be opened, while they cannot.
#[derive(Default)]
pub struct Outage {
    is_on: AtomicBool,
    cause: Mutex<Option<Error>>,
    instance: OnceLock<Weak<Instance>>,
}

impl Outage {
    pub fn check(&self) -> Result<()> {
        if self.is_on.load(SeqCst) { self.cause.lock().clone().map_or(Ok(()), Err) } else { Ok(()) }
    }

    /// Takes a failure of RocksDB's work in the background, and gives whether RocksDB is to ignore it.
    pub fn absorbs(&self, reason: u32, error: &Error) -> bool {
        let says = |words: &str| error.message.contains(words);
        let could_not_open =
            HARMLESS_WORK.contains(&reason) && says("While open") && PASSING_CAUSES.into_iter().any(says);
        says("Writer has previous error") || could_not_open && self.begin(error)
    }

    /// Gives whether a thread is now watching for the end of it.
    fn begin(&self, error: &Error) -> bool {
        let Some(instance) = self.instance.get().cloned() else { return false };
        let mut cause = self.cause.lock();
        if cause.is_none()
            && thread::Builder::new().name("rockery-outage".into()).spawn(move || await_end(&instance)).is_err()
        {
            return false;
        }
        *cause = Some(Code::Io.because(format!("{error}. Writes resume by themselves once that is mended.")));
        self.is_on.store(true, SeqCst);
        true
    }
}

fn await_end(instance: &Weak<Instance>) {
    loop {
        thread::sleep(PROBE_INTERVAL);
        let Some(instance) = instance.upgrade() else { return };
        if instance.engine.is_closing() {
            // A flush that somebody waits for would otherwise keep the instance open.
            return instance.db().cancel_all_background_work(false);
        }
        if instance.can_make_files() {
            return instance.resume();
        }
    }
}

impl Instance {
    /// Outages are handled from now on.
    pub(crate) fn watch_for_outages(self: &Arc<Self>) {
        _ = self.engine.outage.instance.set(Arc::downgrade(self));
    }

    /// Runs `work`, which waits for a flush, but stops waiting for it in an outage, when no flush ends.
    pub(crate) fn unless_outage(&self, work: impl FnOnce(&Self) -> Result<()> + Send + 'static) -> Result<()> {
        let outage = &self.engine.outage;
        outage.check()?;
        let Some(instance) = outage.instance.get().and_then(Weak::upgrade) else { return work(self) };
        let (sender, outcome) = mpsc::channel();
        thread::Builder::new().name("rockery-flush".into()).spawn(move || {
            let result = guarded(|| work(&instance));
            drop(instance);
            _ = sender.send(result);
        })?;
        loop {
            match outcome.recv_timeout(PROBE_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => outage.check()?,
                // RocksDB skips a flush whose log it could not make, and has been told to ignore that.
                result => return result.unwrap_or(Ok(())).and_then(|()| outage.check()),
            }
        }
    }

    fn can_make_files(&self) -> bool {
        [&self.path, &self.logs].into_iter().all(|folder| {
            let probe = folder.join(folder::PROBE);
            let made: Vec<_> = (0..PROBE_FILES).map_while(|_| File::create(&probe).ok()).collect();
            fs::remove_file(probe).is_ok() && made.len() == PROBE_FILES
        })
    }

    fn resume(&self) {
        {
            let mut cause = self.engine.outage.cause.lock();
            *cause = None;
            self.engine.outage.is_on.store(false, SeqCst);
        }
        let families: Vec<_> = self.families.read().values().cloned().collect();
        for family in families {
            // A failure begins another outage.
            _ = family.handle.start_flush();
        }
    }
}
