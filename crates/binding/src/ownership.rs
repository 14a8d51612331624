//! Lets one thread at a time own what is kept in memory on top of an instance, such as the leases of its queues.

use std::{
    cell::RefCell,
    collections::{BTreeMap, btree_map::Entry},
};

use napi_derive::napi;
use parking_lot::Mutex;

/// For each instance that has an owner, where other threads reach it.
static OWNED: Mutex<BTreeMap<u32, String>> = Mutex::new(BTreeMap::new());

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

/// Gives the address of the owner, if the instance has one already.
#[napi]
pub fn own(instance: u32, address: String) -> Option<String> {
    match OWNED.lock().entry(instance) {
        Entry::Occupied(owner) => return Some(owner.get().clone()),
        Entry::Vacant(free) => free.insert(address),
    };
    MINE.with_borrow_mut(|mine| mine.push(Ownership(instance)));
    None
}

#[napi]
pub fn disown(instance: u32) {
    MINE.with_borrow_mut(|mine| mine.retain(|ownership| ownership.0 != instance));
}
