//! The Node.js addon: thin calls over `rockery-store`, typed in `src/store/addon.ts`.
//!
//! JavaScript names handles and their children by number, which is cheaper to pass than any object. Bytes cross in a
//! scratch buffer that both sides know. A call that takes a `job` finishes on another thread and reports to the context.

mod context;
mod database;
#[cfg(target_os = "linux")]
mod exit;
#[cfg(wraps_file_calls)]
mod file_calls;
mod handle;
mod ownership;
mod pool;
mod reads;
mod stamps;
mod streams;
mod upkeep;
mod writes;
