//! Opening, closing and column families.

use std::{path::PathBuf, sync::Arc};

use napi_derive::napi;
use parking_lot::Mutex;
use rockery_store::{Instance, OpenOptions, Result, Settings, Store};

use crate::{
    context::{Reply, call, context, from_json},
    handle::{Handle, with_handle},
    pool::{CHORES, WORK},
};

/// Runs slow work on the instance, off this thread.
pub fn chore<T: Into<Reply>>(
    handle: u32,
    job: u32,
    work: impl FnOnce(&Instance) -> Result<T> + Send + 'static,
) -> napi::Result<()> {
    with_handle(handle, |handle| {
        let instance = Arc::clone(handle.store()?);
        handle.context.job(job).run(&CHORES, move || work(&instance));
        Ok(())
    })
}

/// Runs slow work that needs no open database, off this thread.
pub fn errand<T: Into<Reply>>(
    id: u32,
    job: u32,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> napi::Result<()> {
    call(|| context(id).map(|context| context.job(job).run(&WORK, work)))
}

/// Gives a handle at once. It works after the job has finished and `attach` has been called.
#[napi]
pub fn open(id: u32, job: u32, path: String, options: String) -> napi::Result<u32> {
    let opening = Arc::new(Mutex::new(None));
    let handle = call(|| Ok(Handle::register(context(id)?, opening.clone())))?;
    errand(id, job, move || {
        let store = Store::open(&PathBuf::from(path), &from_json::<OpenOptions>(&options)?)?;
        *opening.lock() = Some(store);
        Ok(())
    })?;
    Ok(handle)
}

/// Takes up what a job has opened, and gives the id of the instance.
#[napi]
pub fn attach(handle: u32) -> napi::Result<u32> {
    with_handle(handle, |handle| {
        if let Some(opened) = handle.opening.lock().take()
            && let Some(old) = handle.store.replace(opened)
        {
            WORK.run(move || drop(old));
        }
        Ok(handle.store()?.id)
    })
}

#[napi]
pub fn close(handle: u32, job: u32) -> napi::Result<()> {
    let Handle { context, store, children, .. } = call(|| Handle::unregister(handle))?;
    context.job(job).run(&WORK, move || {
        drop(children);
        store.into_iter().for_each(Store::close);
        Ok(())
    });
    Ok(())
}

#[napi]
pub fn list_families(id: u32, job: u32, path: String) -> napi::Result<()> {
    errand(id, job, move || Ok(Reply::json(&rockery_store::list_families(path.as_ref())?)))
}

#[napi]
pub fn destroy(id: u32, job: u32, path: String) -> napi::Result<()> {
    errand(id, job, move || rockery_store::destroy(path.as_ref()))
}

#[napi]
pub fn families(handle: u32) -> napi::Result<Reply> {
    with_handle(handle, |handle| Ok(Reply::json(&handle.store()?.families())))
}

/// Rises whenever a family is created, retuned or dropped, by any thread.
#[napi]
pub fn families_version(handle: u32) -> napi::Result<u32> {
    with_handle(handle, |handle| Ok(handle.store()?.families_version()))
}

#[napi]
pub fn create_family(handle: u32, job: u32, name: String, settings: String) -> napi::Result<()> {
    chore(handle, job, move |instance| instance.create_family(&name, &from_json::<Settings>(&settings)?))
}

#[napi]
pub fn drop_family(handle: u32, job: u32, name: String) -> napi::Result<()> {
    chore(handle, job, move |instance| instance.drop_family(&name))
}

#[napi]
pub fn latest_sequence(handle: u32) -> napi::Result<f64> {
    with_handle(handle, |handle| Ok(handle.store()?.latest_sequence() as f64))
}
