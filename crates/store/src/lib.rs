//! RocksDB with one ordered writer, serializable transactions and lifetimes that cannot dangle.
//!
//! [`Store::open`] gives a seat at the process's one [`Instance`] of a folder. Every method takes `&self` and may be
//! called from any thread. Those that take a [`Patience`] can be asked not to wait for the disk.

mod backup;
mod batch;
mod catalog;
mod changes;
mod counters;
mod cursor;
mod destroy;
mod engine;
mod error;
mod expiry;
mod family;
mod folder;
mod follow;
mod formats;
mod ingest;
mod instance;
mod listener;
mod log_order;
mod maintenance;
mod open;
mod outage;
pub mod page_cache;
#[cfg(any(test, feature = "parsers"))]
pub mod parsers;
mod plan;
mod read;
mod registry;
mod rehearsal;
mod repair;
mod settings;
mod stored_options;
mod survey;
mod syncer;
mod turns;
mod value_cache;
mod versions;
mod view;
mod writer;

pub use backup::{BackupInfo, list_backups, purge_backups, restore_backup};
pub use changes::Feed;
pub use cursor::{Cursor, Range, Start};
pub use destroy::destroy;
pub use error::{Code, Error, Result, guarded};
pub use family::FamilyInfo;
pub use ingest::Ingestion;
pub use instance::Instance;
pub use maintenance::Stats;
pub use open::{Mode, OpenOptions};
pub use read::{Found, Want};
pub use registry::Store;
pub use repair::{Report, check, repair};
pub use settings::Settings;
pub use survey::list_families;
pub use turns::Turn;
pub use versions::Stamp;
pub use view::{Standing, View};
pub use writer::Refusal;

/// How long a call may take.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Patience {
    /// Use memory alone. A call that needs more does nothing and fails with [`Code::WouldBlock`].
    Inline,
    /// Wait for the disk, for locks and for write stalls.
    Blocking,
}
