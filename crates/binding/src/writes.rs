//! Groups of commits, fsyncs and transactions.
//!
//! A write gives nothing if every commit was stored, and otherwise the refusals as JSON.

use std::{sync::Arc, time::Duration};

use napi_derive::napi;
use parking_lot::{Condvar, Mutex};
use rockery_store::{Code, Patience, Refusal, Result, Standing, View};

use crate::{
    context::Reply,
    handle::{Child, Handle, with_handle},
    pool::WORK,
    reads::{WOULD_BLOCK, part, patience},
};

/// The group that a handle has sent to a thread, for a blocking write to wait for.
#[derive(Default)]
pub struct InFlight {
    is_flying: Mutex<bool>,
    landed: Condvar,
}

/// Marks the landing even if the write panics.
struct Flight(Arc<InFlight>);

impl Drop for Flight {
    fn drop(&mut self) {
        *self.0.is_flying.lock() = false;
        self.0.landed.notify_all();
    }
}

/// Reads triples of a commit's place, the handle of its transaction, and that transaction's view.
fn transactions(triples: Option<Vec<u32>>) -> napi::Result<Vec<(u32, Arc<View>)>> {
    let find = |triple: &[u32]| {
        let view = with_handle(triple[1], |handle| handle.view(triple[2])?.cloned().ok_or_else(crate::handle::closed))?;
        Ok((triple[0], view))
    };
    triples.unwrap_or_default().chunks_exact(3).map(find).collect()
}

fn reply(refusals: Vec<Refusal>) -> Reply {
    if refusals.is_empty() { Reply::Nothing } else { Reply::json(&refusals) }
}

#[napi]
pub fn write(handle: u32, group: &[u8], length: u32, flags: u32, triples: Option<Vec<u32>>) -> napi::Result<Reply> {
    let transactions = transactions(triples)?;
    with_handle(handle, |handle| match handle.store()?.write(part(group, 0, length)?, &transactions, patience(flags)) {
        Err(error) if error.code == Code::WouldBlock => Ok(Reply::Number(WOULD_BLOCK)),
        refusals => refusals.map(reply),
    })
}

#[napi]
pub fn write_later(handle: u32, job: u32, group: &[u8], length: u32, triples: Option<Vec<u32>>) -> napi::Result<()> {
    let transactions = transactions(triples)?;
    with_handle(handle, |handle| {
        let (instance, group) = (Arc::clone(handle.store()?), part(group, 0, length)?.to_vec());
        *handle.in_flight.is_flying.lock() = true;
        let flight = Flight(handle.in_flight.clone());
        handle.context.job(job).run(&WORK, move || {
            let _flight = flight;
            instance.write(&group, &transactions, Patience::Blocking).map(reply)
        });
        Ok(())
    })
}

/// Blocks until the group that `write_later` sent has been written.
#[napi]
pub fn await_landing(handle: u32) -> napi::Result<()> {
    with_handle(handle, |Handle { in_flight, .. }| {
        in_flight.landed.wait_while(&mut in_flight.is_flying.lock(), |is_flying| *is_flying);
        Ok(())
    })
}

#[napi]
pub fn fsync(handle: u32) -> napi::Result<()> {
    with_handle(handle, |handle| handle.store()?.sync_blocking())
}

#[napi]
pub fn fsync_later(handle: u32, job: u32) -> napi::Result<()> {
    with_handle(handle, |handle| {
        let job = handle.context.job(job);
        handle.store()?.sync(move |synced| job.finish(synced));
        Ok(())
    })
}

/// Gives the view of a transaction. `turn` is its turn, or 0 if it has none, or negative if it cannot wait for one.
#[napi]
pub fn begin(handle: u32, turn: i32) -> napi::Result<u32> {
    with_handle(handle, |handle| {
        let standing = match u32::try_from(turn).map(|turn| handle.children.get(&turn)) {
            Ok(Some(Child::Turn(turn))) => turn.standing(),
            Ok(_) => Standing::FRESH,
            Err(_) => Standing::EXEMPT,
        };
        Ok(handle.adopt(Child::View(handle.store()?.begin(standing))))
    })
}

/// Gives a turn for the transaction whose `view` conflicted. The job finishes when it starts, unless it is released.
#[napi]
pub fn queue_for_turn(handle: u32, job: u32, view: u32, milliseconds: u32) -> napi::Result<u32> {
    with_handle(handle, |handle| {
        let job = handle.context.job(job);
        let view = handle.view(view)?.ok_or_else(crate::handle::closed)?;
        let length = Duration::from_millis(milliseconds.into());
        let turn = handle.store()?.queue_for_turn(view, length, move || job.finish(Result::Ok(())))?;
        Ok(handle.adopt(Child::Turn(turn)))
    })
}
