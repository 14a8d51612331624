//! RocksDB's calls of `open`, `pread` and `readahead`, which the linker sends here. See `rockery_store::page_cache`.

use std::ffi::{c_char, c_int, c_uint, c_void};

use libc::{iovec, off_t};
use rockery_store::page_cache::{self, Allowance};

/// The flag of `preadv2`, which older C libraries lack.
const RWF_NOWAIT: c_int = 8;

unsafe extern "C" {
    fn __real_open(path: *const c_char, flags: c_int, ...) -> c_int;
    fn __real_pread(file: c_int, buffer: *mut c_void, bytes: usize, offset: off_t) -> isize;
    fn __real_readahead(file: c_int, offset: off_t, bytes: usize) -> isize;
}

fn fail<T: From<i8>>() -> T {
    // SAFETY: the pointer is to this thread's own errno.
    unsafe { *libc::__errno_location() = libc::EAGAIN };
    T::from(-1)
}

/// `open` is variadic, but on x64 and arm64 Linux passes its mode as any third argument.
#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_open(path: *const c_char, flags: c_int, mode: c_uint) -> c_int {
    if flags & libc::O_ACCMODE == libc::O_RDONLY && !page_cache::may_open() {
        return fail();
    }
    // SAFETY: the arguments are the caller's own.
    unsafe { __real_open(path, flags, mode) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_pread(file: c_int, buffer: *mut c_void, bytes: usize, offset: off_t) -> isize {
    match page_cache::allowance(bytes) {
        // SAFETY: the arguments are the caller's own.
        Allowance::MayWait => unsafe { __real_pread(file, buffer, bytes, offset) },
        Allowance::Refused => fail(),
        Allowance::IfCached => {
            let target = iovec { iov_base: buffer, iov_len: bytes };
            // SAFETY: `target` is the caller's buffer, and lives through the call.
            let read = unsafe {
                libc::syscall(libc::SYS_preadv2, file, &raw const target, 1usize, offset, 0usize, RWF_NOWAIT)
            };
            // A file system without the flag gives an error, and some kernels give 0 for "not cached".
            if usize::try_from(read) == Ok(bytes) {
                return read as isize;
            }
            page_cache::refuse();
            fail()
        }
    }
}

/// It is only a hint, and may wait for a busy device.
#[unsafe(no_mangle)]
unsafe extern "C" fn __wrap_readahead(file: c_int, offset: off_t, bytes: usize) -> isize {
    // SAFETY: the arguments are the caller's own.
    if page_cache::may_wait() { unsafe { __real_readahead(file, offset, bytes) } } else { 0 }
}
