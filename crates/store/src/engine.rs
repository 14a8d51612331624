//! The open RocksDB, and children that own their parent.
//!
//! The `rocksdb` crate ties families, snapshots and iterators to the database by lifetime alone. Each wrapper here
//! erases that lifetime and holds an `Arc` of the parent in a later field, so the child always drops first.

use std::{
    ffi::{CStr, CString, c_char},
    mem::transmute,
    path::{Path, PathBuf},
    ptr,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use librocksdb_sys as ffi;
use rocksdb::{
    AsColumnFamilyRef, AsRawPtr, BoundColumnFamily, DB, DBRawIterator, Options, ReadOptions, Snapshot, SstFileWriter,
};

use crate::{Code, Error, Result, outage::Outage, registry::Claim};

pub struct Engine {
    pub db: DB,
    pub outage: Arc<Outage>,
    is_closing: AtomicBool,
    /// Drops after the database, so that the folder is free only once RocksDB has left it.
    _claim: Claim,
    _trim: Trim,
}

/// Gives freed memory back to the system. glibc would keep a closed database's cache, in arenas that the next one's
/// threads may never use.
struct Trim;

impl Drop for Trim {
    fn drop(&mut self) {
        // SAFETY: the call is thread-safe, and touches only free memory.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::malloc_trim(0);
        }
    }
}

impl Engine {
    pub fn new(db: DB, outage: Arc<Outage>, claim: Claim) -> Self {
        Self { db, outage, is_closing: AtomicBool::new(false), _claim: claim, _trim: Trim }
    }

    pub fn is_closing(&self) -> bool {
        self.is_closing.load(SeqCst)
    }

    /// Ends running manual compactions, and refuses new ones.
    pub fn begin_closing(&self) {
        self.is_closing.store(true, SeqCst);
        // SAFETY: the pointer is that of a live database, and the call is thread-safe.
        unsafe { ffi::rocksdb_disable_manual_compaction(self.db.as_raw_ptr()) }
    }
}

/// Runs a C call that reports failure through its last argument.
pub fn checked(call: impl FnOnce(*mut *mut c_char)) -> Result<()> {
    let mut error = ptr::null_mut();
    call(&raw mut error);
    // SAFETY: RocksDB has left `error` null, or set it to a C string from malloc.
    unsafe { take_text(error) }.map_or(Ok(()), |status| Err(Error::from_status(status)))
}

/// # Safety
/// `text` must be null, or a C string from malloc that is the caller's to free.
unsafe fn take_text(text: *mut c_char) -> Option<String> {
    // SAFETY: as the caller promises.
    (!text.is_null()).then(|| unsafe {
        let copy = CStr::from_ptr(text).to_string_lossy().into_owned();
        ffi::rocksdb_free(text.cast());
        copy
    })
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

    /// The crate's own call leaves out memtables and blobs, and loses the error.
    pub fn approximate_size(&self, lower: &[u8], upper: &[u8]) -> Result<u64> {
        const MEMTABLES_TABLES_AND_BLOBS: u8 = 0b111;
        let mut size = 0;
        // SAFETY: the database and the family are live, and each array has the one element that the count says.
        checked(|error| unsafe {
            ffi::rocksdb_approximate_sizes_cf_with_flags(
                self.engine.db.as_raw_ptr(),
                self.inner(),
                1,
                &lower.as_ptr().cast(),
                &lower.len(),
                &upper.as_ptr().cast(),
                &upper.len(),
                MEMTABLES_TABLES_AND_BLOBS,
                &raw mut size,
                error,
            );
        })?;
        Ok(size)
    }

    /// The crate's own call fails on the raw keys that some properties hold.
    pub fn property(&self, name: &str) -> Option<String> {
        let name = CString::new(name).ok()?;
        // SAFETY: all three pointers are live, and the result is null or a C string from malloc.
        unsafe { take_text(ffi::rocksdb_property_value_cf(self.engine.db.as_raw_ptr(), self.inner(), name.as_ptr())) }
    }

    /// Moves table files into the family. Each records its sequence number, so that a repair can place it without the
    /// MANIFEST; the crate has no way to ask for that.
    pub fn ingest(&self, files: &[PathBuf]) -> Result<()> {
        let files: Vec<_> =
            files.iter().filter_map(|file| CString::new(file.as_os_str().as_encoded_bytes()).ok()).collect();
        let names: Vec<_> = files.iter().map(|file| file.as_ptr()).collect();
        // SAFETY: the database, the family and the names are live, and the options are made and destroyed here.
        checked(|error| unsafe {
            let options = ffi::rocksdb_ingestexternalfileoptions_create();
            ffi::rocksdb_ingestexternalfileoptions_set_move_files(options, 1);
            ffi::rocksdb_ingestexternalfileoptions_set_write_global_seqno(options, 1);
            let db = self.engine.db.as_raw_ptr();
            ffi::rocksdb_ingest_external_file_cf(db, self.inner(), names.as_ptr(), names.len(), options, error);
            ffi::rocksdb_ingestexternalfileoptions_destroy(options);
        })
    }

    /// Asks for a flush, without waiting for it or for a stall to end; the crate has no way to ask for the second.
    pub fn start_flush(&self) -> Result<()> {
        // SAFETY: the database and the family are live, and the options are made and destroyed here.
        checked(|error| unsafe {
            let options = ffi::rocksdb_flushoptions_create();
            ffi::rocksdb_flushoptions_set_wait(options, 0);
            ffi::rocksdb_flushoptions_set_allow_write_stall(options, 1);
            ffi::rocksdb_flush_cf(self.engine.db.as_raw_ptr(), options, self.inner(), error);
            ffi::rocksdb_flushoptions_destroy(options);
        })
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

/// Writes one table file.
pub struct TableWriter {
    inner: SstFileWriter<'static>,
    _options: Arc<Options>,
}

impl TableWriter {
    pub fn create(options: Arc<Options>, file: &Path) -> Result<Self> {
        let inner = SstFileWriter::create(&options);
        inner.open(file)?;
        // SAFETY: `_options` keeps the options alive, at one address, until after `inner` has dropped.
        let inner = unsafe { transmute::<SstFileWriter<'_>, SstFileWriter<'static>>(inner) };
        Ok(Self { inner, _options: options })
    }

    pub fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        Ok(self.inner.put(key, value)?)
    }

    pub fn size(&self) -> u64 {
        self.inner.file_size()
    }

    pub fn finish(mut self) -> Result<()> {
        Ok(self.inner.finish()?)
    }
}
