//! Tells the parts that must know of RocksDB's events: `outage` of failures, and `log_order` of each new log.

use std::{
    ffi::c_void,
    path::{Path, PathBuf},
    sync::Arc,
};

use librocksdb_sys as ffi;
use rocksdb::{AsRawPtr, Options};

use crate::{engine::checked, guarded, log_order::sync_last_log, outage::Outage};

struct Listener {
    outage: Arc<Outage>,
    logs: PathBuf,
}

/// Listens to the database that is opened with `options`, and whose logs lie in `logs`.
pub fn listen(options: &mut Options, outage: Arc<Outage>, logs: &Path) {
    // SAFETY: every callback is set, as RocksDB requires. RocksDB's listener owns ours until `destroy`, and the options
    // come to own that.
    unsafe {
        let listener = ffi::rocksdb_eventlistener_create(
            Box::into_raw(Box::new(Listener { outage, logs: logs.into() })).cast(),
            Some(destroy),
            Some(ignore_with_database),
            Some(ignore_with_database),
            Some(ignore_with_database),
            Some(ignore_with_database),
            Some(ignore),
            Some(ignore),
            Some(ignore_with_database),
            Some(on_background_error),
            Some(ignore),
            Some(on_memtable_sealed),
        );
        ffi::rocksdb_options_add_eventlistener(options.as_raw_ptr(), listener);
    }
}

unsafe extern "C" fn on_background_error(listener: *mut c_void, reason: u32, status: *mut ffi::rocksdb_status_ptr_t) {
    // SAFETY: RocksDB lends the status for the length of this call.
    let Err(error) = checked(|error| unsafe { ffi::rocksdb_status_ptr_get_error(status, error) }) else { return };
    // SAFETY: this is the pointer that `listen` made, and `destroy` has not run.
    let Listener { outage, .. } = unsafe { &*listener.cast() };
    if guarded(|| Ok(outage.absorbs(reason, &error))).unwrap_or(false) {
        // SAFETY: as for the status above.
        unsafe { ffi::rocksdb_reset_status(status) }
    }
}

unsafe extern "C" fn on_memtable_sealed(listener: *mut c_void, _: *const ffi::rocksdb_memtableinfo_t) {
    // SAFETY: this is the pointer that `listen` made, and `destroy` has not run.
    let Listener { logs, .. } = unsafe { &*listener.cast() };
    // A listener cannot fail. RocksDB's own next fsync covers this log too, and reports a failure of the disk.
    _ = guarded(|| sync_last_log(logs));
}

unsafe extern "C" fn destroy(listener: *mut c_void) {
    // SAFETY: this is the pointer that `listen` made, and RocksDB calls this once.
    drop(unsafe { Box::from_raw(listener.cast::<Listener>()) });
}

extern "C" fn ignore<Event>(_: *mut c_void, _: *const Event) {}
extern "C" fn ignore_with_database<Event>(_: *mut c_void, _: *mut ffi::rocksdb_t, _: *const Event) {}
