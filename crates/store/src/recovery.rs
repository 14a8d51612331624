//! Keeps a failure of the disk recoverable.
//!
//! After a full disk RocksDB refuses writes, and resumes once there is room. But an fsync of the log meanwhile fails with
//! "Writer has previous error", which RocksDB takes for a new and fatal error. A listener tells it to ignore that one.

use std::{ffi::c_void, ptr};

use librocksdb_sys as ffi;
use rocksdb::{AsRawPtr, Options};

use crate::engine::checked;

pub fn stay_recoverable(options: &mut Options) {
    // SAFETY: the listener has no state, and every callback is set, as RocksDB requires. The options come to own it.
    unsafe {
        let listener = ffi::rocksdb_eventlistener_create(
            ptr::null_mut(),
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
            Some(ignore),
        );
        ffi::rocksdb_options_add_eventlistener(options.as_raw_ptr(), listener);
    }
}

unsafe extern "C" fn on_background_error(_: *mut c_void, _reason: u32, status: *mut ffi::rocksdb_status_ptr_t) {
    // SAFETY: RocksDB lends the status for the length of this call.
    let failure = checked(|error| unsafe { ffi::rocksdb_status_ptr_get_error(status, error) });
    if failure.is_err_and(|error| error.message.contains("Writer has previous error")) {
        // SAFETY: as above.
        unsafe { ffi::rocksdb_reset_status(status) }
    }
}

extern "C" fn destroy(_: *mut c_void) {}
extern "C" fn ignore<Event>(_: *mut c_void, _: *const Event) {}
extern "C" fn ignore_with_database<Event>(_: *mut c_void, _: *mut ffi::rocksdb_t, _: *const Event) {}
