//! Checkpoints, and backups in the layout of RocksDB's backup engine.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use parking_lot::RwLock;
use rocksdb::{
    DEFAULT_COLUMN_FAMILY_NAME as DEFAULT, Env,
    backup::{BackupEngine, BackupEngineOptions, RestoreOptions},
    checkpoint::Checkpoint,
};

use crate::{
    Code, Error, Instance, Result,
    catalog::Catalog,
    destroy::{is_database, remove_files},
    folder::{self, Draft, FolderLock},
    registry::Claim,
    settings::LOG_FOLDER,
    survey::refuse_lookalikes,
};

/// Two engines that write to one folder destroy each other's files. In this process they wait, for any folder.
static BACKUPS: RwLock<()> = RwLock::new(());

/// One backup.
#[derive(serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct BackupInfo {
    id: u32,
    created_at: i64,
    size: u64,
    files: u32,
}

fn engine(backups: &Path) -> Result<BackupEngine> {
    Ok(BackupEngine::open(&BackupEngineOptions::new(backups)?, &Env::new()?)?)
}

fn infos(engine: &BackupEngine) -> Vec<BackupInfo> {
    let infos = engine.get_backup_info().into_iter();
    infos
        .map(|it| BackupInfo { id: it.backup_id, created_at: it.timestamp * 1000, size: it.size, files: it.num_files })
        .collect()
}

/// Whether a folder has been used for backups. The engine deletes whatever it does not know in its own folders.
fn holds_backups(backups: &Path) -> Result<bool> {
    if !backups.is_dir() {
        return Err(Code::NotFound.because("There is no such folder. Check the path."));
    }
    let exists = |name: &str| backups.join(name).exists();
    if exists("meta") && (exists("private") || exists("shared_checksum")) {
        return Ok(true);
    }
    let has_files = |name: &&str| fs::read_dir(backups.join(name)).is_ok_and(|mut entries| entries.next().is_some());
    match ["meta", "private", "shared", "shared_checksum"].into_iter().find(has_files) {
        Some(name) => {
            Err(Code::InvalidArgument.because(format!("Backups would clash with its folder {name}. Choose another.")))
        }
        None => Ok(false),
    }
}

/// Keeps other processes from changing the backups meanwhile.
fn lock(backups: &Path) -> Result<FolderLock> {
    FolderLock::take(backups).map_err(|error| match error.code {
        Code::Locked => Code::Locked.because("Another process is changing the backups there. Try again later."),
        _ => error,
    })
}

/// A copy keeps its log in its own folder, wherever the original does.
fn save_for_copy(mut catalog: Catalog, copy: &Path) -> Result<()> {
    catalog.record(copy, DEFAULT, Some(0), &[(LOG_FOLDER, "")].iter().collect())
}

impl Instance {
    /// Makes `target`, which must be missing or empty, a database with what this one holds now.
    pub fn create_checkpoint(&self, target: &Path) -> Result<()> {
        let create = || {
            self.check_writable()?;
            if fs::read_dir(target).map_or(target.exists(), |mut entries| entries.next().is_some()) {
                return Err(Code::Exists.because("Something is there already. Give a new path, or an empty folder."));
            }
            // RocksDB empties `<target>.tmp` without asking, so it works inside a folder of ours.
            let draft = Draft::create(beside(target))?;
            let copy = draft.path().join("checkpoint");
            let catalog = self.catalog.lock();
            self.flush_all()?;
            Checkpoint::new(self.db())?.create_checkpoint(&copy)?;
            save_for_copy(catalog.clone(), &copy)?;
            _ = fs::remove_dir(target);
            fs::rename(copy, target)?;
            target.parent().map_or(Ok(()), folder::sync)
        };
        create().map_err(|error| error.during("create a checkpoint at", target))
    }

    /// Adds a backup to the folder `backups`. Table files that an earlier one has are not copied again.
    pub fn create_backup(&self, backups: &Path) -> Result<BackupInfo> {
        let create = || {
            self.check_writable()?;
            fs::create_dir_all(backups)?;
            if is_database(backups)? {
                return Err(
                    Code::InvalidArgument.because("That is a database. Give the backups a folder of their own.")
                );
            }
            // The folder is unlocked first, or the next thread in line would take its lock for another process's.
            let _here = BACKUPS.write();
            let _elsewhere = lock(backups)?;
            holds_backups(backups)?;
            let mut engine = engine(backups)?;
            // The copy of the OPTIONS file must be of the same families as the data.
            let _same_families = self.catalog.lock();
            self.flush_all()?;
            engine.create_new_backup_flush(self.db(), true)?;
            infos(&engine).pop().ok_or_else(|| Code::Io.because("The new backup cannot be read back."))
        };
        create().map_err(|error| error.during("create a backup in", backups))
    }
}

fn beside(target: &Path) -> PathBuf {
    static DRAFTS: AtomicU32 = AtomicU32::new(0);
    target.with_file_name(format!(".rockery-draft-{}-{}", std::process::id(), DRAFTS.fetch_add(1, Relaxed)))
}

/// The backups in a folder, oldest first.
pub fn list_backups(backups: &Path) -> Result<Vec<BackupInfo>> {
    let _unchanged = BACKUPS.read();
    let list = || Ok(if holds_backups(backups)? { infos(&engine(backups)?) } else { Vec::new() });
    list().map_err(|error: Error| error.during("list the backups in", backups))
}

/// Deletes all but the newest `keep` backups.
pub fn purge_backups(backups: &Path, keep: u32) -> Result<()> {
    let purge = || {
        let _here = BACKUPS.write();
        if holds_backups(backups)? {
            let _elsewhere = lock(backups)?;
            engine(backups)?.purge_old_backups(keep as usize)?;
        }
        Ok(())
    };
    purge().map_err(|error: Error| error.during("purge the backups in", backups))
}

/// Restores a backup, by default the newest. A database at `path` is replaced, once the backup has been read whole.
pub fn restore_backup(backups: &Path, path: &Path, id: Option<u32>) -> Result<()> {
    let restore = || {
        let _unchanged = BACKUPS.read();
        let (mut engine, id) = choose(backups, id)?;
        let is_new = !path.exists();
        fs::create_dir_all(path)?;
        let _claim = Claim::exclusive(path)?;
        refuse_lookalikes(path, !is_database(path)?)?;
        // RocksDB empties the folder that it restores to.
        let draft = Draft::create(path.join(folder::DRAFTS))?;
        if let Err(error) = engine.restore_from_backup(draft.path(), draft.path(), &RestoreOptions::default(), id) {
            drop(draft);
            _ = is_new && fs::remove_dir(path).is_ok();
            return Err(damaged_backup(id, error));
        }
        save_for_copy(Catalog::default(), draft.path())?;
        remove_files(path)?;
        let mut files = folder::files(draft.path())?;
        // Until CURRENT is there, the folder does not open as if it were whole.
        files.sort_by_key(|(name, _)| name == "CURRENT");
        for (name, file) in files {
            fs::rename(file, path.join(name))?;
        }
        folder::sync(path)
    };
    restore().map_err(|error| error.during(&format!("restore from {} to", backups.display()), path))
}

fn choose(backups: &Path, id: Option<u32>) -> Result<(BackupEngine, u32)> {
    // The engine lists only the backups that it can read, and a damaged newest must not pass for none.
    let names = if holds_backups(backups)? { folder::files(&backups.join("meta"))? } else { Vec::new() };
    let ids = names.iter().filter_map(|(name, _)| name.parse::<u32>().ok());
    let Some(chosen) = ids.filter(|found| id.is_none_or(|id| id == *found)).max() else {
        let which = id.map_or(String::new(), |id| format!(" {id}"));
        return Err(
            Code::NotFound.because(format!("There is no backup{which} there. listBackups names those that are."))
        );
    };
    Ok((engine(backups)?, chosen))
}

fn damaged_backup(id: u32, error: rocksdb::Error) -> Error {
    let status = error.into_string();
    if status.starts_with("IO error") && !status.contains("No such file") {
        return Error::from_status(status);
    }
    Code::Corruption.because(format!("Backup {id} is damaged ({status}). Nothing was changed. Try an older one."))
}
