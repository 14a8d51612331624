//! Puts each log on the disk before the next one takes a write.
//!
//! The system writes files back in any order, and RocksDB replays every log that it finds. So a power loss could
//! otherwise keep later writes and lose earlier ones. RocksDB starts a log when it seals a memtable, and holds writes
//! back until its listeners have returned.

use std::{
    ffi::c_void,
    fs::File,
    path::{Path, PathBuf},
};

use librocksdb_sys as ffi;
use rocksdb::{AsRawPtr, Options};

use crate::{
    Result,
    folder::{self, FileKind},
};

/// Has the database that is opened with `options` keep its logs, which lie in `logs`, in order.
pub fn keep_logs_in_order(options: &mut Options, logs: &Path) {
    // SAFETY: every callback is set, as RocksDB requires. The listener owns the path until `destroy`, and the options
    // come to own the listener.
    unsafe {
        let listener = ffi::rocksdb_eventlistener_create(
            Box::into_raw(Box::new(logs.to_path_buf())).cast(),
            Some(destroy),
            Some(ignore_with_database),
            Some(ignore_with_database),
            Some(ignore_with_database),
            Some(ignore_with_database),
            Some(ignore),
            Some(ignore),
            Some(ignore_with_database),
            Some(ignore_error),
            Some(ignore),
            Some(on_memtable_sealed),
        );
        ffi::rocksdb_options_add_eventlistener(options.as_raw_ptr(), listener);
    }
}

/// The new log is still empty, and those before the last have had their turn.
fn sync_last_log(logs: &Path) -> Result<()> {
    for (_, path) in folder::numbered(logs, FileKind::Log)?.into_iter().rev() {
        let log = File::options().write(true).open(path)?;
        if log.metadata()?.len() > 0 {
            return Ok(log.sync_data()?);
        }
    }
    Ok(())
}

unsafe extern "C" fn on_memtable_sealed(logs: *mut c_void, _: *const ffi::rocksdb_memtableinfo_t) {
    // A listener cannot fail. RocksDB's own next fsync covers this log too, and reports a failure of the disk.
    // SAFETY: the listener that calls this owns the path.
    _ = sync_last_log(unsafe { &*logs.cast::<PathBuf>() });
}

unsafe extern "C" fn destroy(logs: *mut c_void) {
    // SAFETY: this is the pointer that `keep_logs_in_order` made, and RocksDB calls this once.
    drop(unsafe { Box::from_raw(logs.cast::<PathBuf>()) });
}

extern "C" fn ignore<Event>(_: *mut c_void, _: *const Event) {}
extern "C" fn ignore_with_database<Event>(_: *mut c_void, _: *mut ffi::rocksdb_t, _: *const Event) {}
extern "C" fn ignore_error(_: *mut c_void, _: u32, _: *mut ffi::rocksdb_status_ptr_t) {}
