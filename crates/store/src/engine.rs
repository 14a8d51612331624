//! The open RocksDB, and children that own their parent. All of this crate's `unsafe` calls into RocksDB are here.
//!
//! The `rocksdb` crate ties families, snapshots and iterators to the database by lifetime alone. Each wrapper here
//! erases that lifetime and holds an `Arc` of the parent in a later field, so the child always drops first.

use std::{
    ffi::{CStr, c_char},
    mem::transmute,
    ptr,
    sync::Arc,
};

use librocksdb_sys as ffi;
use rocksdb::{AsColumnFamilyRef, AsRawPtr, BoundColumnFamily, DB, DBRawIterator, ReadOptions, Snapshot};

use crate::{Code, Error, Result, registry::Claim};

pub struct Engine {
    pub db: DB,
    /// Drops after the database, so that the folder is free only once RocksDB has left it.
    pub _claim: Claim,
}

impl Engine {
    /// Ends running manual compactions, and refuses new ones.
    pub fn stop_manual_compactions(&self) {
        // SAFETY: the pointer is that of a live database, and the call is thread-safe.
        unsafe { ffi::rocksdb_disable_manual_compaction(self.db.as_raw_ptr()) }
    }
}

/// Runs a C call that reports failure through its last argument.
fn checked(call: impl FnOnce(*mut *mut c_char)) -> Result<()> {
    let mut error = ptr::null_mut();
    call(&raw mut error);
    if error.is_null() {
        return Ok(());
    }
    // SAFETY: RocksDB has set `error` to a C string from malloc, which is ours to read and free.
    let status = unsafe {
        let status = CStr::from_ptr(error).to_string_lossy().into_owned();
        ffi::rocksdb_free(error.cast());
        status
    };
    Err(Error::from_status(status))
}

pub struct FamilyHandle {
    inner: Arc<BoundColumnFamily<'static>>,
    engine: Arc<Engine>,
}

impl FamilyHandle {
    pub fn new(engine: &Arc<Engine>, name: &str) -> Result<Self> {
        let missing = || Code::UnknownCf.because(format!("There is no column family {name:?}."));
        let bound = engine.db.cf_handle(name).ok_or_else(missing)?;
        // SAFETY: `engine` keeps the database alive, at one address, until after `inner` has dropped.
        let inner = unsafe { transmute::<Arc<BoundColumnFamily<'_>>, Arc<BoundColumnFamily<'static>>>(bound) };
        Ok(Self { inner, engine: engine.clone() })
    }

    /// RocksDB's number for the family. A database never uses one twice.
    pub fn id(&self) -> u32 {
        // SAFETY: the handle is live while `self` is.
        unsafe { ffi::rocksdb_column_family_handle_get_id(self.inner.inner()) }
    }

    /// Drops the family. The crate's own call forgets the handle even when the drop fails.
    pub fn drop_family(&self) -> Result<()> {
        // SAFETY: both pointers are live while `self` is.
        checked(|error| unsafe { ffi::rocksdb_drop_column_family(self.engine.db.as_raw_ptr(), self.inner(), error) })
    }
}

impl AsColumnFamilyRef for FamilyHandle {
    fn inner(&self) -> *mut ffi::rocksdb_column_family_handle_t {
        self.inner.inner()
    }
}

pub struct OwnedSnapshot {
    inner: Snapshot<'static>,
    _engine: Arc<Engine>,
}

impl OwnedSnapshot {
    pub fn new(engine: &Arc<Engine>) -> Self {
        // SAFETY: `_engine` keeps the database alive, at one address, until after `inner` has dropped.
        let inner = unsafe { transmute::<Snapshot<'_>, Snapshot<'static>>(engine.db.snapshot()) };
        Self { inner, _engine: engine.clone() }
    }

    /// Runs `read` with options that see this snapshot. They hold a bare pointer to it, so they are only lent.
    pub fn lend<T>(&self, mut options: ReadOptions, read: impl FnOnce(&ReadOptions) -> T) -> T {
        options.set_snapshot(&self.inner);
        read(&options)
    }
}

pub struct OwnedIterator {
    pub raw: DBRawIterator<'static>,
    _snapshot: Option<Arc<OwnedSnapshot>>,
    _engine: Arc<Engine>,
}

impl OwnedIterator {
    pub fn new(family: &FamilyHandle, snapshot: Option<&Arc<OwnedSnapshot>>, mut options: ReadOptions) -> Self {
        if let Some(snapshot) = snapshot {
            options.set_snapshot(&snapshot.inner);
        }
        let raw = family.engine.db.raw_iterator_cf_opt(family, options);
        // SAFETY: the later fields keep the database and the snapshot alive until after `raw` has dropped. RocksDB's
        // iterator counts its own reference to the family.
        let raw = unsafe { transmute::<DBRawIterator<'_>, DBRawIterator<'static>>(raw) };
        Self { raw, _snapshot: snapshot.cloned(), _engine: family.engine.clone() }
    }
}
