//! Point reads, snapshots and cursors.
//!
//! Keys come at the start of the scratch buffer. A read on this thread gives a length, with the bytes in the scratch
//! buffer; or a buffer, when they are many; or `ABSENT`; or `WOULD_BLOCK`, and is then repeated with a job.

use std::sync::Arc;

use napi_derive::napi;
use rockery_store::{Code, Found, Instance, Patience, Range, Result, Start, View, Want};

use crate::{
    context::Reply,
    handle::{Child, Handle, with_handle},
    pool::READS,
};

const ABSENT: i32 = -1;
const HOT: i32 = 1 << 16;
pub const WOULD_BLOCK: i32 = -2;
/// Past this, Node would not take the result's buffer from its pool, so it may as well be made here.
const SMALL: usize = 4096;
const KEPT_OUT: usize = 256 << 10;

/// The bits of a call's `flags`.
const BLOCKING: u32 = 1;
const NO_VALUES: u32 = 2;
const REVERSE: u32 = 4;
const AFTER: u32 = 8;

pub fn patience(flags: u32) -> Patience {
    if flags & BLOCKING == 0 { Patience::Inline } else { Patience::Blocking }
}

pub fn part(bytes: &[u8], start: u32, length: u32) -> Result<&[u8]> {
    let part = bytes.get(start as usize..).and_then(|rest| rest.get(..length as usize));
    part.ok_or_else(|| Code::InvalidArgument.because("A length points past its buffer."))
}

/// Runs a read that fills `out` and says whether it found anything.
fn read_here(handle: u32, read: impl FnOnce(&Handle, &mut [u8], &mut Vec<u8>) -> Result<bool>) -> napi::Result<Reply> {
    with_handle(handle, |handle| {
        let mut out = std::mem::take(&mut handle.out);
        let mut scratch = handle.context.scratch.borrow_mut();
        let reply = match read(handle, &mut scratch, &mut out) {
            Ok(false) => Reply::Number(ABSENT),
            Ok(true) if out.len() > SMALL => return Ok(Reply::Bytes(out)),
            Ok(true) => {
                scratch[..out.len()].copy_from_slice(&out);
                Reply::Number(out.len() as i32)
            }
            Err(error) if error.code == Code::WouldBlock => Reply::Number(WOULD_BLOCK),
            Err(error) => return Err(error),
        };
        out.clear();
        out.shrink_to(KEPT_OUT);
        handle.out = out;
        Ok(reply)
    })
}

/// Runs a read on another thread, against the data as it is now.
fn read_there(
    handle: &Handle,
    job: u32,
    family: u32,
    view: u32,
    read: impl FnOnce(&Instance, Want, &mut Vec<u8>) -> Result<bool> + Send + 'static,
) -> Result<()> {
    let instance = Arc::clone(handle.store()?);
    let view: Arc<View> = handle.view(view)?.cloned().unwrap_or_else(|| instance.snapshot());
    handle.context.job(job).run(&READS, move || {
        let mut out = Vec::new();
        let found = read(&instance, Want { family, view: Some(&view), patience: Patience::Blocking }, &mut out)?;
        Ok(if found { Reply::Bytes(out) } else { Reply::Nothing })
    });
    Ok(())
}

fn get_into(instance: &Instance, want: Want, key: &[u8], flags: u32, out: &mut Vec<u8>) -> Result<Found> {
    instance.get(want, key, |value| out.extend_from_slice(if flags & NO_VALUES == 0 { value } else { &[] }))
}

/// The length of a small, hot value has `HOT` added. The scratch buffer then ends in its tick and slot, as two `f64`.
#[napi]
pub fn get(handle: u32, family: u32, view: u32, length: u32, flags: u32) -> napi::Result<Reply> {
    let mut is_hot = false;
    let reply = read_here(handle, |handle, scratch, out| {
        let want = Want { family, view: handle.view(view)?, patience: patience(flags) };
        let found = get_into(handle.store()?, want, part(scratch, 0, length)?, flags, out)?;
        if let (Found::HotValue { tick, slot }, Some(proof)) = (found, scratch.last_chunk_mut::<16>()) {
            proof.copy_from_slice([tick as f64, slot as f64].map(f64::to_ne_bytes).as_flattened());
            is_hot = view == 0 && flags & NO_VALUES == 0;
        }
        Ok(found != Found::Nothing)
    })?;
    Ok(match reply {
        Reply::Number(length) if is_hot => Reply::Number(length + HOT),
        reply => reply,
    })
}

#[napi]
pub fn get_later(handle: u32, job: u32, family: u32, view: u32, length: u32, flags: u32) -> napi::Result<()> {
    with_handle(handle, |handle| {
        let key = part(&handle.context.scratch.borrow(), 0, length)?.to_vec();
        read_there(handle, job, family, view, move |instance, want, out| {
            Ok(get_into(instance, want, &key, flags, out)? != Found::Nothing)
        })
    })
}

#[napi]
pub fn multi_get(handle: u32, family: u32, view: u32, keys: &[u8], flags: u32) -> napi::Result<Reply> {
    read_here(handle, |handle, _, out| {
        let want = Want { family, view: handle.view(view)?, patience: patience(flags) };
        handle.store()?.multi_get(want, keys, out).map(|()| true)
    })
}

#[napi]
pub fn multi_get_later(handle: u32, job: u32, family: u32, view: u32, keys: &[u8]) -> napi::Result<()> {
    let keys = keys.to_vec();
    with_handle(handle, |handle| {
        read_there(handle, job, family, view, move |instance, want, out| {
            instance.multi_get(want, &keys, out).map(|()| true)
        })
    })
}

#[napi]
pub fn key_may_exist(handle: u32, family: u32, length: u32) -> napi::Result<bool> {
    with_handle(handle, |handle| {
        handle.store()?.key_may_exist(family, part(&handle.context.scratch.borrow(), 0, length)?)
    })
}

#[napi]
pub fn snapshot(handle: u32) -> napi::Result<u32> {
    with_handle(handle, |handle| Ok(handle.adopt(Child::View(handle.store()?.snapshot()))))
}

/// The range whose bounds lie one after the other in the scratch buffer. A negative `upper` leaves that side open.
pub fn range(handle: &Handle, lower: u32, upper: i32) -> Result<Range> {
    let scratch = handle.context.scratch.borrow();
    let upper = u32::try_from(upper).ok().map(|length| part(&scratch, lower, length)).transpose()?;
    Ok(Range { lower: part(&scratch, 0, lower)?.to_vec(), upper: upper.map(Vec::from) })
}

#[napi]
pub fn cursor(handle: u32, family: u32, view: u32, lower: u32, upper: i32, flags: u32) -> napi::Result<u32> {
    with_handle(handle, |handle| {
        let (view, range) = (handle.view(view)?.cloned(), range(handle, lower, upper)?);
        let cursor = handle.store()?.cursor(family, view, range, flags & REVERSE != 0, flags & NO_VALUES == 0)?;
        Ok(handle.adopt(Child::Cursor(Arc::new(cursor))))
    })
}

fn cursor_of(handle: &Handle, id: u32) -> Result<&Arc<rockery_store::Cursor>> {
    match handle.children.get(&id) {
        Some(Child::Cursor(cursor)) => Ok(cursor),
        _ => Err(Code::Closed.because("The cursor is closed.")),
    }
}

/// A negative `length` starts at the edge of the range.
fn start_key(scratch: &[u8], length: i32) -> Result<Option<&[u8]>> {
    u32::try_from(length).ok().map(|length| part(scratch, 0, length)).transpose()
}

fn start(key: Option<&[u8]>, flags: u32) -> Start<'_> {
    key.map_or(Start::Edge, if flags & AFTER == 0 { Start::At } else { Start::After })
}

#[napi]
pub fn fetch(handle: u32, cursor: u32, length: i32, rows: u32, flags: u32) -> napi::Result<Reply> {
    read_here(handle, |handle, scratch, out| {
        let start = start(start_key(scratch, length)?, flags);
        cursor_of(handle, cursor)?.fetch(start, rows, patience(flags), out).map(|()| true)
    })
}

#[napi]
pub fn fetch_later(handle: u32, job: u32, cursor: u32, length: i32, rows: u32, flags: u32) -> napi::Result<()> {
    with_handle(handle, |handle| {
        let key = start_key(&handle.context.scratch.borrow(), length)?.map(Vec::from);
        let cursor = cursor_of(handle, cursor)?.clone();
        handle.context.job(job).run(&READS, move || {
            let mut out = Vec::new();
            cursor.fetch(start(key.as_deref(), flags), rows, Patience::Blocking, &mut out)?;
            Ok(Reply::Bytes(out))
        });
        Ok(())
    })
}
