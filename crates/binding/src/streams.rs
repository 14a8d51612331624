//! Bulk loads and feeds of changes.

use std::sync::Arc;

use napi_derive::napi;
use rockery_store::Result;

use crate::{
    context::Reply,
    handle::{Child, closed, with_handle},
    pool::{CHORES, READS},
    reads::part,
};

#[napi]
pub fn ingestion(handle: u32, family: u32) -> napi::Result<u32> {
    with_handle(handle, |handle| Ok(handle.adopt(Child::Ingestion(Arc::new(handle.store()?.ingestion(family)?)))))
}

/// Adds puts to a load, and completes it if they are the last.
#[napi]
pub fn ingest(handle: u32, job: u32, ingestion: u32, puts: &[u8], length: u32, is_last: bool) -> napi::Result<()> {
    with_handle(handle, |handle| {
        let Some(Child::Ingestion(ingestion)) = handle.children.get(&ingestion) else { return Err(closed()) };
        let (ingestion, puts) = (ingestion.clone(), part(puts, 0, length)?.to_vec());
        handle.context.job(job).run(&CHORES, move || {
            ingestion.add(&puts)?;
            if is_last { ingestion.finish() } else { Ok(()) }
        });
        Ok(())
    })
}

#[napi]
pub fn feed(handle: u32, since: Option<f64>) -> napi::Result<u32> {
    with_handle(handle, |handle| {
        Ok(handle.adopt(Child::Feed(Arc::new(handle.store()?.changes(since.map(|since| since as u64))?))))
    })
}

/// The job gives the next commits, once there are any, unless the feed is released first.
#[napi]
pub fn read_feed(handle: u32, job: u32, feed: u32) -> napi::Result<()> {
    with_handle(handle, |handle| {
        let Some(Child::Feed(feed)) = handle.children.get(&feed) else { return Err(closed()) };
        let (job, waiting) = (handle.context.job(job), Arc::downgrade(feed));
        feed.when_ready(move || {
            job.run(&READS, move || -> Result<Reply> {
                let mut out = Vec::new();
                waiting.upgrade().ok_or_else(closed)?.read(&mut out)?;
                Ok(Reply::Bytes(out))
            });
        });
        Ok(())
    })
}
