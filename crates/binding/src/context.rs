//! What one JavaScript environment shares with the addon: the scratch buffer, and the way back from other threads.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    sync::Arc,
};

use napi::{
    Env, Status,
    bindgen_prelude::{Buffer, BufferSlice, FnArgs, Function, ToNapiValue},
    sys,
    threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode},
};
use napi_derive::napi;
use rockery_store::{Code, Error, Result, guarded};

use crate::{handle, pool::Pool};

/// What a call gives back.
pub enum Reply {
    Nothing,
    Number(i32),
    Bytes(Vec<u8>),
    Json(String),
}

impl Reply {
    pub fn json(value: &impl serde::Serialize) -> Self {
        Self::Json(serde_json::to_string(value).unwrap_or_default())
    }
}

impl From<()> for Reply {
    fn from((): ()) -> Self {
        Self::Nothing
    }
}

impl ToNapiValue for Reply {
    unsafe fn to_napi_value(env: sys::napi_env, reply: Self) -> napi::Result<sys::napi_value> {
        // SAFETY: napi-rs calls this with a live environment, on its thread.
        unsafe {
            match reply {
                Self::Nothing => <()>::to_napi_value(env, ()),
                Self::Number(number) => i32::to_napi_value(env, number),
                Self::Json(text) => String::to_napi_value(env, text),
                // A copy, since a buffer over our own memory is slow to make and is freed late.
                Self::Bytes(bytes) => {
                    BufferSlice::to_napi_value(env, BufferSlice::copy_from(&Env::from_raw(env), bytes)?)
                }
            }
        }
    }
}

/// Errors cross as JSON: thrown as the message, or passed to the context's callback.
pub fn to_json(error: &Error) -> String {
    serde_json::to_string(error).unwrap_or_default()
}

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Code::InvalidArgument.because(format!("Malformed options: {error}.")))
}

/// The body of a call from JavaScript.
pub fn call<T>(work: impl FnOnce() -> Result<T>) -> napi::Result<T> {
    guarded(work).map_err(|error| napi::Error::from_reason(to_json(&error)))
}

type Report = FnArgs<(u32, Option<String>, Reply)>;
type Reporter = ThreadsafeFunction<Report, (), Report, Status, false, true>;

/// A promise that JavaScript is waiting on.
pub struct Job {
    id: u32,
    reporter: Arc<Reporter>,
}

impl Job {
    /// Does nothing if the environment has ended.
    pub fn finish(self, result: Result<impl Into<Reply>>) {
        let report = match result {
            Ok(reply) => (self.id, None, reply.into()),
            Err(error) => (self.id, Some(to_json(&error)), Reply::Nothing),
        };
        self.reporter.call(report.into(), ThreadsafeFunctionCallMode::NonBlocking);
    }

    /// Gives the function that reports, in thousandths, how much of the job is done.
    pub fn progress(&self) -> impl Fn(f64) + Send + use<> {
        let (id, reporter, last) = (self.id, self.reporter.clone(), Cell::new(-1));
        move |part| {
            let done = (part * 1000.0) as i32;
            if last.replace(done) != done {
                reporter.call((id, None, Reply::Number(done)).into(), ThreadsafeFunctionCallMode::NonBlocking);
            }
        }
    }

    /// `work` and all that it owns are gone by the time the job finishes.
    pub fn run<T: Into<Reply>>(self, pool: &'static Pool, work: impl FnOnce() -> Result<T> + Send + 'static) {
        pool.run(move || self.finish(guarded(work)));
    }
}

pub struct Context {
    /// JavaScript shows it to nobody, so it cannot be detached, and touches it only between calls.
    pub scratch: RefCell<Buffer>,
    reporter: Arc<Reporter>,
}

impl Context {
    pub fn job(&self, id: u32) -> Job {
        Job { id, reporter: self.reporter.clone() }
    }
}

thread_local! {
    /// One for each time that this thread has loaded the driver.
    static CONTEXTS: RefCell<Vec<Rc<Context>>> = const { RefCell::new(Vec::new()) };
}

pub fn context(id: u32) -> Result<Rc<Context>> {
    CONTEXTS.with_borrow(|contexts| contexts.get(id as usize).cloned()).ok_or_else(handle::closed)
}

#[napi]
pub fn version() -> &'static str {
    env!("CARGO_PKG_VERSION")
}

#[napi]
pub fn create_context(env: Env, scratch: Buffer, report: Function<Report, ()>) -> napi::Result<u32> {
    #[cfg(wraps_file_calls)]
    rockery_store::page_cache::enable();
    let reporter = Arc::new(report.build_threadsafe_function().weak::<true>().callee_handled::<false>().build()?);
    env.add_env_cleanup_hook((), |()| {
        handle::close_all();
        CONTEXTS.take();
    })?;
    Ok(CONTEXTS.with_borrow_mut(|contexts| {
        contexts.push(Rc::new(Context { scratch: RefCell::new(scratch), reporter }));
        contexts.len() as u32 - 1
    }))
}

/// Whether the event loop waits for this context's jobs.
#[napi]
pub fn keep_alive(env: Env, id: u32, alive: bool) -> napi::Result<()> {
    let reporter = call(|| context(id))?.reporter.clone();
    let set = if alive { sys::napi_ref_threadsafe_function } else { sys::napi_unref_threadsafe_function };
    if !reporter.aborted() {
        // SAFETY: the function is live, and this is its environment's thread.
        napi::check_status!(unsafe { set(env.raw(), reporter.raw()) })?;
    }
    Ok(())
}

/// Tells the garbage collector of memory that JavaScript objects keep alive here.
#[napi]
pub fn adjust_memory(env: Env, bytes: i64) -> napi::Result<()> {
    env.adjust_external_memory(bytes).map(drop)
}
