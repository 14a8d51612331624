//! Turns for transactions that have conflicted, so that none starves.
//!
//! A transaction queues, all at once, in the lane of each thing that it read, and has its turn when it is first in all of
//! them. Meanwhile a later transaction that writes there must give way and queue too. Plain writes never do. A turn is
//! no lock: it runs out, since its holder is user code that may wait for anything.

use std::{
    collections::VecDeque,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use foldhash::{HashMap, HashSet};
use parking_lot::{Condvar, Mutex};

use crate::{Instance, Result, Standing, View, batch::Operation, versions::KeyHash};

const TIMEKEEPER_LINGERS: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Lane {
    Key(KeyHash),
    Family(u32),
}

struct Ticket {
    lanes: HashSet<Lane>,
    length: Duration,
    on_turn: Option<Box<dyn FnOnce() + Send>>,
}

#[derive(Default)]
struct Queues {
    issued: u64,
    tickets: HashMap<u64, Ticket>,
    lanes: HashMap<Lane, VecDeque<u64>>,
    /// The tickets whose turn it is, and until when.
    running: HashMap<u64, Instant>,
    has_timekeeper: bool,
}

impl Queues {
    fn first_in(&self, lane: &Lane) -> Option<u64> {
        self.lanes.get(lane)?.front().copied()
    }

    fn start_if_first(&mut self, number: u64) {
        let is_first = |ticket: &Ticket| ticket.lanes.iter().all(|lane| self.first_in(lane) == Some(number));
        if self.tickets.get(&number).is_some_and(is_first)
            && let Some(ticket) = self.tickets.get_mut(&number)
            && let Some(on_turn) = ticket.on_turn.take()
        {
            self.running.insert(number, Instant::now() + ticket.length);
            on_turn();
        }
    }

    fn remove(&mut self, number: u64) {
        let Some(ticket) = self.tickets.remove(&number) else { return };
        self.running.remove(&number);
        for lane in &ticket.lanes {
            let Some(queue) = self.lanes.get_mut(lane) else { continue };
            queue.binary_search(&number).ok().and_then(|index| queue.remove(index));
            match queue.front() {
                Some(&next) => self.start_if_first(next),
                None => _ = self.lanes.remove(lane),
            }
        }
    }
}

#[derive(Default)]
pub struct Turns {
    queues: Mutex<Queues>,
    changed: Condvar,
}

impl Turns {
    /// The lane in which these writes would spoil the turn of an earlier transaction.
    pub fn spoiled_by(&self, operations: &[Operation], standing: Standing) -> Option<Lane> {
        let queues = self.queues.lock();
        if queues.running.is_empty() {
            return None;
        }
        let is_taken = |lane: &Lane| queues.first_in(lane).is_some_and(|first| Standing(first) < standing);
        operations
            .iter()
            .flat_map(|op| [Lane::Key(KeyHash::new(op.family, op.key)), Lane::Family(op.family)])
            .find(is_taken)
    }

    /// Ends the turns that run out, for as long as there are any.
    fn keep_time(&self) {
        let mut queues = self.queues.lock();
        loop {
            match queues.running.iter().map(|(number, end)| (*end, *number)).min() {
                Some((end, number)) if end <= Instant::now() => queues.remove(number),
                Some((end, _)) => _ = self.changed.wait_until(&mut queues, end),
                None if self.changed.wait_for(&mut queues, TIMEKEEPER_LINGERS).timed_out()
                    && queues.running.is_empty() =>
                {
                    queues.has_timekeeper = false;
                    return;
                }
                None => {}
            }
        }
    }
}

/// A place in the queues. Dropping it ends the wait or the turn.
pub struct Turn {
    turns: Arc<Turns>,
    number: u64,
}

impl Turn {
    /// The standing with which to begin the attempt that has this turn.
    pub fn standing(&self) -> Standing {
        Standing(self.number)
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.turns.queues.lock().remove(self.number);
        self.turns.changed.notify_one();
    }
}

impl Instance {
    /// Queues the transaction whose attempt `conflicted`. `on_turn` must be quick, and must not call this instance.
    pub fn queue_for_turn(
        &self,
        conflicted: &View,
        length: Duration,
        on_turn: impl FnOnce() + Send + 'static,
    ) -> Result<Turn> {
        let lanes = conflicted.lanes();
        let mut queues = self.turns.queues.lock();
        if !queues.has_timekeeper {
            let turns = self.turns.clone();
            thread::Builder::new().name("rockery-turns".into()).spawn(move || turns.keep_time())?;
            queues.has_timekeeper = true;
        }
        queues.issued += 1;
        let number = queues.issued;
        for lane in &lanes {
            queues.lanes.entry(*lane).or_default().push_back(number);
        }
        queues.tickets.insert(number, Ticket { lanes, length, on_turn: Some(Box::new(on_turn)) });
        queues.start_if_first(number);
        self.turns.changed.notify_one();
        Ok(Turn { turns: self.turns.clone(), number })
    }
}
