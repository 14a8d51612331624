//! Flushes, compactions, figures, copies, catching up and repairs.

use std::{path::PathBuf, sync::Arc};

use napi_derive::napi;
use rockery_store::{Mode, OpenOptions, Store};

use crate::{
    context::{Reply, call, context},
    database::{chore, errand},
    handle::with_handle,
    pool::{CHORES, WORK},
    reads::range,
};

#[napi]
pub fn flush(handle: u32, job: u32, family: u32) -> napi::Result<()> {
    chore(handle, job, move |instance| instance.flush(family))
}

#[napi]
pub fn compact(handle: u32, job: u32, family: u32, lower: u32, upper: i32) -> napi::Result<()> {
    let range = with_handle(handle, |handle| range(handle, lower, upper))?;
    chore(handle, job, move |instance| instance.compact(family, &range))
}

#[napi]
pub fn approximate_size(handle: u32, job: u32, family: u32, lower: u32, upper: i32) -> napi::Result<()> {
    let range = with_handle(handle, |handle| range(handle, lower, upper))?;
    chore(handle, job, move |instance| Ok(Reply::json(&instance.approximate_size(family, &range)?)))
}

#[napi]
pub fn property(handle: u32, family: u32, name: String) -> napi::Result<Option<String>> {
    with_handle(handle, |handle| handle.store()?.property(family, &name))
}

#[napi]
pub fn stats(handle: u32) -> napi::Result<Reply> {
    with_handle(handle, |handle| Ok(Reply::json(&handle.store()?.stats()?)))
}

/// If that takes a new instance, `attach` puts it in the old one's place. Cursors keep the one that they have.
#[napi]
pub fn catch_up(handle: u32, job: u32) -> napi::Result<()> {
    with_handle(handle, |handle| {
        let (instance, opening) = (Arc::clone(handle.store()?), handle.opening.clone());
        handle.context.job(job).run(&CHORES, move || {
            if !instance.catch_up()? {
                let options =
                    OpenOptions { mode: Mode::Read, cache_size: Some(instance.cache_size()), ..Default::default() };
                *opening.lock() = Some(Store::open(instance.path(), &options)?);
            }
            Ok(())
        });
        Ok(())
    })
}

#[napi]
pub fn create_checkpoint(handle: u32, job: u32, target: String) -> napi::Result<()> {
    chore(handle, job, move |instance| instance.create_checkpoint(target.as_ref()))
}

#[napi]
pub fn create_backup(handle: u32, job: u32, backups: String) -> napi::Result<()> {
    chore(handle, job, move |instance| Ok(Reply::json(&instance.create_backup(backups.as_ref())?)))
}

#[napi]
pub fn list_backups(id: u32, job: u32, backups: String) -> napi::Result<()> {
    errand(id, job, move || Ok(Reply::json(&rockery_store::list_backups(backups.as_ref())?)))
}

#[napi]
pub fn purge_backups(id: u32, job: u32, backups: String, keep: u32) -> napi::Result<()> {
    errand(id, job, move || rockery_store::purge_backups(backups.as_ref(), keep))
}

#[napi]
pub fn restore_backup(id: u32, job: u32, backups: String, path: String, backup: Option<u32>) -> napi::Result<()> {
    errand(id, job, move || rockery_store::restore_backup(backups.as_ref(), &PathBuf::from(path), backup))
}

/// Checks a database if `dry_run` is absent, and otherwise repairs it.
#[napi]
pub fn examine(id: u32, job: u32, path: String, dry_run: Option<bool>) -> napi::Result<()> {
    let job = call(|| Ok(context(id)?.job(job)))?;
    let progress = job.progress();
    job.run(&WORK, move || {
        Ok(Reply::json(&match dry_run {
            None => rockery_store::check(path.as_ref(), &progress)?,
            Some(dry_run) => rockery_store::repair(path.as_ref(), dry_run, &progress)?,
        }))
    });
    Ok(())
}
