//! Shows JavaScript the stamps of an instance, by which it knows that a value it has kept is still current.

use std::{ffi::c_void, ptr, sync::Arc};

use napi::{bindgen_prelude::ToNapiValue, sys};
use napi_derive::napi;
use rockery_store::Stamp;

use crate::handle::with_handle;

/// Becomes an `ArrayBuffer` over the stamps themselves, or `undefined` in a runtime that forbids those.
pub struct SharedStamps(Arc<[Stamp]>);

unsafe extern "C" fn let_go(_: sys::napi_env, _: *mut c_void, owner: *mut c_void) {
    // SAFETY: `owner` came from `Box::into_raw` below, and comes here once.
    drop(unsafe { Box::from_raw(owner.cast::<SharedStamps>()) });
}

impl ToNapiValue for SharedStamps {
    unsafe fn to_napi_value(env: sys::napi_env, stamps: Self) -> napi::Result<sys::napi_value> {
        let (start, bytes) = (stamps.0.as_ptr().cast_mut().cast(), size_of_val(&*stamps.0));
        let owner = Box::into_raw(Box::new(stamps)).cast();
        let mut buffer = ptr::null_mut();
        // SAFETY: `owner` keeps the memory until the buffer is collected, and the driver only reads it.
        unsafe {
            match sys::napi_create_external_arraybuffer(env, start, bytes, Some(let_go), owner, &raw mut buffer) {
                sys::Status::napi_ok => return Ok(buffer),
                sys::Status::napi_no_external_buffers_allowed => let_go(env, start, owner),
                // Whether Node has taken it over is not known, so it stays.
                _ => {}
            }
            <()>::to_napi_value(env, ())
        }
    }
}

#[napi]
pub fn stamps(handle: u32) -> napi::Result<SharedStamps> {
    with_handle(handle, |handle| Ok(SharedStamps(handle.store()?.stamps())))
}
