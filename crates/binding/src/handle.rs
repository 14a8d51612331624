//! This thread's open handles, and the children that belong to each.

use std::{
    cell::{Cell, RefCell},
    collections::hash_map::Entry,
    rc::Rc,
    sync::Arc,
};

use foldhash::HashMap;
use napi_derive::napi;
use parking_lot::Mutex;
use rockery_store::{Code, Cursor, Error, Feed, Ingestion, Result, Store, Turn, View};

use crate::{
    context::{Context, call},
    writes::InFlight,
};

pub enum Child {
    Cursor(Arc<Cursor>),
    View(Arc<View>),
    Turn(Turn),
    Ingestion(Arc<Ingestion>),
    Feed(Arc<Feed>),
}

pub struct Handle {
    pub context: Rc<Context>,
    /// Filled by the thread that opens the database.
    pub opening: Arc<Mutex<Option<Store>>>,
    pub store: Option<Store>,
    pub children: HashMap<u32, Child>,
    pub in_flight: Arc<InFlight>,
    /// Reused by inline reads.
    pub out: Vec<u8>,
}

thread_local! {
    static HANDLES: RefCell<HashMap<u32, Handle>> = RefCell::default();
    static LAST_ID: Cell<u32> = const { Cell::new(0) };
}

pub fn closed() -> Error {
    Code::Closed.because("The database is closed. Open it again.")
}

/// Adds `value` under a number that is not 0 and fits a small integer of V8's.
fn insert<T>(table: &mut HashMap<u32, T>, value: T) -> u32 {
    loop {
        LAST_ID.set(LAST_ID.get() % ((1 << 30) - 1) + 1);
        if let Entry::Vacant(free) = table.entry(LAST_ID.get()) {
            free.insert(value);
            return LAST_ID.get();
        }
    }
}

impl Handle {
    pub fn register(context: Rc<Context>, opening: Arc<Mutex<Option<Store>>>) -> u32 {
        let handle = Self {
            context,
            opening,
            store: None,
            children: HashMap::default(),
            in_flight: Arc::default(),
            out: Vec::new(),
        };
        HANDLES.with_borrow_mut(|handles| insert(handles, handle))
    }

    pub fn unregister(id: u32) -> Result<Self> {
        HANDLES.with_borrow_mut(|handles| handles.remove(&id)).ok_or_else(closed)
    }

    pub fn store(&self) -> Result<&Store> {
        self.store.as_ref().ok_or_else(closed)
    }

    pub fn adopt(&mut self, child: Child) -> u32 {
        insert(&mut self.children, child)
    }

    /// The view of this number; 0 stands for none.
    pub fn view(&self, id: u32) -> Result<Option<&Arc<View>>> {
        match self.children.get(&id) {
            Some(Child::View(view)) => Ok(Some(view)),
            _ if id == 0 => Ok(None),
            _ => Err(Code::Closed.because("The snapshot or transaction has ended.")),
        }
    }
}

/// The body of a call on a handle. It must not run JavaScript.
pub fn with_handle<T>(id: u32, work: impl FnOnce(&mut Handle) -> Result<T>) -> napi::Result<T> {
    call(|| HANDLES.with_borrow_mut(|handles| work(handles.get_mut(&id).ok_or_else(closed)?)))
}

/// For the end of an environment. Work that is still running keeps its instance open until it is done.
pub fn close_all() {
    HANDLES.take();
}

/// Lets go of a child. Does nothing if it, or its handle, has gone already.
#[napi]
pub fn release(handle: u32, child: u32) {
    _ = with_handle(handle, |handle| Ok(handle.children.remove(&child)));
}
