//! Lets an inline read take blocks from the system's page cache, without waiting for the disk.
//!
//! RocksDB can keep a read to its own cache, but then each miss costs a hop to a thread and back, which is several times
//! the read itself. So a program may send the `open` and `pread` calls of RocksDB through [`may_open`] and
//! [`allowance`], and then call [`enable`].
//!
//! No table may be opened within [`without_waiting`]: RocksDB would overlook a refused read of its range deletes.
//! One wait remains: a read that needs a table while another thread is opening it waits until that is done.

use std::{
    cell::Cell,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

/// What one call may read, check and decompress in about a millisecond.
const BYTES_PER_CALL: usize = 256 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    MayWait,
    BytesLeft(usize),
    Refused,
}

/// How this thread's next read of a file is to go.
pub enum Allowance {
    /// As usual.
    MayWait,
    /// From the page cache. If that does not give all of it, call [`refuse`] and fail.
    IfCached,
    /// It fails.
    Refused,
}

static IS_ENABLED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static STATE: Cell<State> = const { Cell::new(State::MayWait) };
}

/// Says that all of RocksDB's calls of `open` and `pread` ask here first. It holds for databases opened later.
pub fn enable() {
    IS_ENABLED.store(true, Relaxed);
}

/// Whether this thread is outside an inline read.
pub fn may_wait() -> bool {
    STATE.get() == State::MayWait
}

/// Whether this thread may open a file to read it.
pub fn may_open() -> bool {
    let may = may_wait();
    if !may {
        refuse();
    }
    may
}

/// Asks to read `bytes` on this thread.
pub fn allowance(bytes: usize) -> Allowance {
    match STATE.get() {
        State::MayWait => Allowance::MayWait,
        State::BytesLeft(left) if bytes <= left => {
            STATE.set(State::BytesLeft(left - bytes));
            Allowance::IfCached
        }
        _ => {
            refuse();
            Allowance::Refused
        }
    }
}

/// Fails the inline read that is under way on this thread.
pub fn refuse() {
    STATE.set(State::Refused);
}

pub(crate) fn is_enabled() -> bool {
    IS_ENABLED.load(Relaxed)
}

/// Runs `read`, and gives whether any of its calls was refused. If so, an error from it says nothing of the files.
/// One call within another shares its allowance.
pub(crate) fn without_waiting<T>(read: impl FnOnce() -> T) -> (T, bool) {
    struct Restore;
    impl Drop for Restore {
        fn drop(&mut self) {
            STATE.set(State::MayWait);
        }
    }
    let _restore = may_wait().then(|| {
        STATE.set(State::BytesLeft(BYTES_PER_CALL));
        Restore
    });
    (read(), STATE.get() == State::Refused)
}
