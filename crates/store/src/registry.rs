//! The process's databases by folder, so that all threads and all spellings of a path share one instance.

use std::{collections::BTreeMap, ops::Deref, path::Path, sync::Arc};

use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::{
    Code, Instance, Mode, OpenOptions, Result,
    folder::{FolderId, FolderLock},
    open,
};

#[derive(Default)]
enum Writing {
    #[default]
    Nobody,
    /// Being opened, closed or worked on as a whole. Others wait.
    Busy,
    Open {
        instance: Arc<Instance>,
        seats: usize,
    },
}

#[derive(Default)]
struct Folder {
    writing: Writing,
    /// Instances that only read. Each is its opener's alone.
    readers: usize,
}

type Folders = BTreeMap<FolderId, Folder>;

static FOLDERS: Mutex<Folders> = Mutex::new(BTreeMap::new());
static CHANGED: Condvar = Condvar::new();

/// Locks the registry once the folder is not busy.
fn settled(id: &FolderId) -> MutexGuard<'static, Folders> {
    let mut folders = FOLDERS.lock();
    CHANGED.wait_while(&mut folders, |folders| matches!(folders.get(id), Some(Folder { writing: Writing::Busy, .. })));
    folders
}

/// The same for the folder that `find` finds at `path`. Whoever was busy with it may have removed it, so it looks again.
fn settled_at(path: &Path, find: impl Fn() -> Result<FolderId>) -> Result<(FolderId, MutexGuard<'static, Folders>)> {
    loop {
        let id = find()?;
        let folders = settled(&id);
        if FolderId::of(path).is_ok_and(|now| now == id) {
            return Ok((id, folders));
        }
    }
}

/// A folder's entry in the registry, for as long as RocksDB uses it.
pub struct Claim {
    id: FolderId,
    writes: bool,
    lock: Option<FolderLock>,
}

impl Claim {
    fn new(mut folders: MutexGuard<Folders>, id: FolderId, path: &Path, writes: bool) -> Result<Self> {
        let folder = folders.entry(id.clone()).or_default();
        if writes {
            folder.writing = Writing::Busy;
        } else {
            folder.readers += 1;
        }
        drop(folders);
        let mut claim = Self { id, writes, lock: None };
        claim.lock = writes.then(|| FolderLock::take(path)).transpose()?;
        Ok(claim)
    }

    /// Claims a folder that nobody has open.
    pub fn exclusive(path: &Path) -> Result<Self> {
        let (id, folders) = settled_at(path, || FolderId::of(path))?;
        if folders.contains_key(&id) {
            return Err(Code::Locked.because("This process has it open. Close every handle first."));
        }
        Self::new(folders, id, path, true)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.lock = None;
        let mut folders = FOLDERS.lock();
        let folder = folders.entry(self.id.clone()).or_default();
        if self.writes {
            folder.writing = Writing::Nobody;
        } else {
            folder.readers -= 1;
        }
        if matches!(folder, Folder { writing: Writing::Nobody, readers: 0 }) {
            folders.remove(&self.id);
        }
        CHANGED.notify_all();
    }
}

/// One opener's seat at an instance. The instance closes after the last seat, and the last work begun from it, has gone.
pub struct Store {
    instance: Arc<Instance>,
    id: FolderId,
}

impl Store {
    /// Opens the database at `path`, or joins the instance that this process has open there.
    pub fn open(path: &Path, options: &OpenOptions) -> Result<Self> {
        Self::seat(path, options).map_err(|error| error.during("open", path))
    }

    fn seat(path: &Path, options: &OpenOptions) -> Result<Self> {
        let writes = options.mode == Mode::Write;
        let (id, mut folders) = settled_at(path, || match FolderId::of(path) {
            Err(error) if error.code == Code::NotFound && writes && options.create_if_missing => {
                open::create_folder(path, options)?;
                FolderId::of(path)
            }
            id => id,
        })?;
        let store = if let Some(Folder { writing: Writing::Open { instance, seats }, .. }) = folders.get_mut(&id) {
            *seats += 1;
            let store = Self { instance: instance.clone(), id };
            drop(folders);
            store.check_agrees(options)?;
            store
        } else {
            let claim = Claim::new(folders, id.clone(), path, writes)?;
            let instance = Arc::new(open::open(path, options, claim)?);
            if writes {
                instance.watch_for_outages();
                FOLDERS.lock().entry(id.clone()).or_default().writing =
                    Writing::Open { instance: instance.clone(), seats: 1 };
                CHANGED.notify_all();
            }
            Self { instance, id }
        };
        store.create_missing_families(options)?;
        Ok(store)
    }

    /// Gives up the seat. If it was the last, returns once the folder is free.
    pub fn close(self) {
        let id = self.id.clone();
        drop(self);
        drop(settled(&id));
    }
}

impl Deref for Store {
    type Target = Arc<Instance>;

    fn deref(&self) -> &Arc<Instance> {
        &self.instance
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        let mut folders = FOLDERS.lock();
        if let Some(Folder { writing, .. }) = folders.get_mut(&self.id)
            && let Writing::Open { instance, seats } = writing
            && Arc::ptr_eq(instance, &self.instance)
        {
            *seats -= 1;
            if *seats == 0 {
                *writing = Writing::Busy;
                drop(folders);
                self.instance.engine.begin_closing();
            }
        }
    }
}
