//! Lets one thread at a time own what is kept in memory on top of an instance, such as the leases of its queues.

use std::{cell::RefCell, collections::BTreeSet};

use napi_derive::napi;
use parking_lot::Mutex;

static OWNED: Mutex<BTreeSet<u32>> = Mutex::new(BTreeSet::new());

struct Ownership(u32);

impl Drop for Ownership {
    fn drop(&mut self) {
        OWNED.lock().remove(&self.0);
    }
}

thread_local! {
    /// Drops with the thread, however that ends.
    static MINE: RefCell<Vec<Ownership>> = const { RefCell::new(Vec::new()) };
}

/// False if the instance has an owner already.
#[napi]
pub fn own(instance: u32) -> bool {
    let was_free = OWNED.lock().insert(instance);
    if was_free {
        MINE.with_borrow_mut(|mine| mine.push(Ownership(instance)));
    }
    was_free
}

#[napi]
pub fn disown(instance: u32) {
    MINE.with_borrow_mut(|mine| mine.retain(|ownership| ownership.0 != instance));
}
