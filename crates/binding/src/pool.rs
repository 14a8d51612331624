//! Threads for work that may block. libuv's four are shared with `fs` and `dns`, which a write stall would starve.

use std::{collections::VecDeque, thread, time::Duration};

use parking_lot::{Condvar, Mutex, MutexGuard};

const IDLE_LIFE: Duration = Duration::from_secs(10);

/// For reads, which are short and many.
pub static READS: Pool = Pool::new("rockery-read", 4);
/// For work that may wait for other work, and so must never queue behind it.
pub static WORK: Pool = Pool::new("rockery-work", usize::MAX);
/// For work that users may start by the thousand, and that no write waits for.
pub static CHORES: Pool = Pool::new("rockery-chore", 64);

struct State {
    jobs: VecDeque<Box<dyn FnOnce() + Send>>,
    threads: usize,
    idle: usize,
}

pub struct Pool {
    name: &'static str,
    most_threads: usize,
    state: Mutex<State>,
    has_job: Condvar,
}

impl Pool {
    const fn new(name: &'static str, most_threads: usize) -> Self {
        let state = Mutex::new(State { jobs: VecDeque::new(), threads: 0, idle: 0 });
        Self { name, most_threads, state, has_job: Condvar::new() }
    }

    pub fn run(&'static self, job: impl FnOnce() + Send + 'static) {
        let mut state = self.state.lock();
        state.jobs.push_back(Box::new(job));
        if state.jobs.len() > state.idle && state.threads < self.most_threads {
            if thread::Builder::new().name(self.name.into()).spawn(|| self.serve()).is_ok() {
                state.threads += 1;
            } else if let Some(job) = state.jobs.pop_back() {
                // The system has no thread to give. Blocking the caller is better than losing the job.
                drop(state);
                return job();
            }
        }
        drop(state);
        self.has_job.notify_one();
    }

    fn serve(&self) {
        let mut state = self.state.lock();
        loop {
            while let Some(job) = state.jobs.pop_front() {
                MutexGuard::unlocked(&mut state, job);
            }
            state.idle += 1;
            let timed_out = self.has_job.wait_for(&mut state, IDLE_LIFE).timed_out();
            state.idle -= 1;
            if timed_out && state.jobs.is_empty() {
                state.threads -= 1;
                return;
            }
        }
    }
}
