//! Keeps RocksDB's statics alive through `process.exit()`.
//!
//! Node runs no clean-up hook then, and a thread that still uses a destroyed static aborts the process. The linker sends
//! this library's registrations of static destructors here, where they are dropped. So to RocksDB an exit is the same
//! as a kill, which it is built to survive.

use std::ffi::{c_int, c_void};

#[unsafe(no_mangle)]
extern "C" fn __wrap___cxa_atexit(_destructor: *mut c_void, _object: *mut c_void, _library: *mut c_void) -> c_int {
    0
}
