//! One open database: the parts that all handles in all threads share.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use parking_lot::{Mutex, RwLock};
use rocksdb::{Cache, DB, ReadOptions};

use crate::{
    Code, Result, catalog::Catalog, changes::Feeds, engine::Engine, family::Family, follow::ManifestMark, read::Reach,
    syncer::Syncer, turns::Turns, value_cache::ValueCache, versions::Versions, writer::Writer,
};

/// The read caches, within one budget.
pub struct Caches {
    pub size: usize,
    pub blocks: Cache,
}

impl Caches {
    pub fn new(size: usize) -> Self {
        // RocksDB aborts the process when this cache has no capacity.
        let capacity = (size - Self::for_values(size)).max(1);
        Self { size, blocks: Cache::new_hyper_clock_cache(capacity, 0) }
    }

    fn for_values(size: usize) -> usize {
        size / 16
    }
}

/// An open database.
pub struct Instance {
    /// Tells instances apart, for as long as the process lives.
    pub id: u32,
    pub(crate) path: PathBuf,
    /// The folder of the write-ahead log.
    pub(crate) logs: PathBuf,
    /// In an instance that only reads, the state of the files that it began with.
    pub(crate) opened_at: Option<ManifestMark>,
    pub(crate) feeds: Feeds,
    /// `None` in an instance that only reads.
    pub(crate) syncer: Option<Syncer>,
    pub(crate) writer: Writer,
    pub(crate) versions: Versions,
    pub(crate) values: ValueCache,
    pub(crate) caches: Caches,
    pub(crate) turns: Arc<Turns>,
    pub(crate) inline_reach: Reach,
    /// Options for reads of the latest data, by `Patience`.
    pub(crate) latest: [ReadOptions; 2],
    /// Changes only under the writer's lock.
    pub(crate) families: RwLock<BTreeMap<u32, Arc<Family>>>,
    pub(crate) families_version: AtomicU32,
    /// Its lock orders changes to families, and is taken before the writer's.
    pub(crate) catalog: Mutex<Catalog>,
    pub(crate) engine: Arc<Engine>,
}

impl Instance {
    pub(crate) fn new(
        path: PathBuf,
        logs: PathBuf,
        engine: Engine,
        caches: Caches,
        catalog: Catalog,
        opened_at: Option<ManifestMark>,
        inline_reach: Reach,
    ) -> Result<Self> {
        static OPENED: AtomicU32 = AtomicU32::new(0);
        let engine = Arc::new(engine);
        Ok(Self {
            id: OPENED.fetch_add(1, Relaxed),
            path,
            logs,
            feeds: Feeds::default(),
            syncer: opened_at.is_none().then(|| Syncer::start(engine.clone())).transpose()?,
            opened_at,
            writer: Writer::new(),
            versions: Versions::new(),
            values: ValueCache::new(Caches::for_values(caches.size)),
            caches,
            turns: Arc::default(),
            inline_reach,
            latest: [inline_reach, Reach::Disk].map(Reach::options),
            families: RwLock::default(),
            families_version: AtomicU32::new(0),
            catalog: Mutex::new(catalog),
            engine,
        })
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The budget of the read caches.
    pub fn cache_size(&self) -> usize {
        self.caches.size
    }

    pub(crate) fn db(&self) -> &DB {
        &self.engine.db
    }

    pub(crate) fn check_writable(&self) -> Result<&Syncer> {
        self.syncer.as_ref().ok_or_else(|| Code::ReadOnly.because("The database is open for reading only."))
    }

    /// Calls `done`, on another thread, once all earlier writes are on the disk. It must not own the instance.
    pub fn sync(&self, done: impl FnOnce(Result<()>) + Send + 'static) {
        match self.check_writable() {
            Ok(syncer) => syncer.sync(Box::new(done)),
            Err(error) => done(Err(error)),
        }
    }

    /// Returns once all earlier writes are on the disk.
    pub fn sync_blocking(&self) -> Result<()> {
        self.check_writable()?;
        Ok(self.db().flush_wal(true)?)
    }

    /// The number of the last write: 0 in a new database, and one more for each operation.
    pub fn latest_sequence(&self) -> u64 {
        self.db().latest_sequence_number()
    }
}
