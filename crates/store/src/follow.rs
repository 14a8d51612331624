//! Opens an instance that only reads, and keeps it up with the process that writes.
//!
//! RocksDB's own catching up is right only while the writer does nothing but append to its log. After a flush it can miss
//! writes, or go on showing old ones from its memtable, and it never sees a new family. Each of those changes the
//! MANIFEST, so that is the sign to open the database afresh.

use std::{collections::BTreeSet, fs, path::Path, sync::Arc};

use parking_lot::Mutex;
use rocksdb::{ColumnFamilyDescriptor, DB, InfoLogger, LogLevel, Options};

use crate::{
    Error, Instance, Result,
    catalog::Catalog,
    folder::{self, FileKind},
    formats::manifest::Manifest,
    repair::refuse_stale_manifest,
    survey::missing_file_is_damage,
};

/// Which MANIFEST is current, and how long it is.
#[derive(Clone, PartialEq, Eq)]
pub struct ManifestMark(Option<(String, u64)>);

impl ManifestMark {
    pub fn read(path: &Path) -> Self {
        let name = fs::read_to_string(path.join("CURRENT")).ok();
        Self(name.and_then(|name| Some((name.clone(), fs::metadata(path.join(name.trim_end())).ok()?.len()))))
    }
}

/// RocksDB's read-only mode is undefined beside a writer, so every reader is a secondary instance. Where a table or a log
/// has gone, such an instance leaves its rows out without a word, so this fails unless it has taken in every one.
pub fn open_secondary(
    path: &Path,
    logs: &Path,
    mut options: Options,
    families: Vec<ColumnFamilyDescriptor>,
) -> Result<(DB, ManifestMark)> {
    refuse_stale_manifest(path, logs, &Catalog::read(path)?)?;
    // An open file stays readable after the writer has deleted it.
    options.set_max_open_files(-1);
    // With a logger of its own, a secondary writes nothing anywhere. Only its lines say which logs it has read.
    let lines = Arc::new(Mutex::new(String::new()));
    let heard = Arc::downgrade(&lines);
    options.set_info_logger(InfoLogger::new_callback_logger(LogLevel::Info, move |_, line| {
        heard.upgrade().inspect(|lines| lines.lock().push_str(line));
    }));

    let (mark, present) = (ManifestMark::read(path), folder::numbered(logs, FileKind::Log)?);
    let (manifest, _) = Manifest::read(&path.join(fs::read_to_string(path.join("CURRENT"))?.trim_end()))?;
    let db = DB::open_cf_descriptors_as_secondary(&options, path, path, families).map_err(missing_file_is_damage)?;

    let opened: BTreeSet<_> = db.live_files()?.into_iter().map(|file| file.name).collect();
    let named = manifest.families.values().flat_map(|family| family.tables.keys());
    if opened != named.map(|number| format!("/{number:06}.sst")).collect() {
        return Err(Error::damaged("a table or blob file is missing or cannot be opened"));
    }
    // Logs go oldest first, so if the oldest that is needed was still there, all were.
    let flushed = manifest.families.values().map(|family| family.log_number).min().unwrap_or(0);
    let oldest = present.iter().find(|(number, _)| *number >= flushed);
    let lines = lines.lock();
    let has_all_logs = oldest.is_some_and(|(number, _)| lines.contains(&format!("Recovering log #{number} ")))
        && !lines.contains("have already been purged");
    if !has_all_logs && mark != ManifestMark::read(path) {
        return Err(Error::damaged("a log was removed while it was being read"));
    }
    Ok((db, mark))
}

impl Instance {
    /// Takes in what another process has written. False if that needs a new instance.
    pub fn catch_up(&self) -> Result<bool> {
        let Some(opened_at) = &self.opened_at else { return Ok(true) };
        let is_unchanged = || *opened_at == ManifestMark::read(&self.path);
        let _alone = self.writer.lock();
        if !is_unchanged() {
            return Ok(false);
        }
        for family in self.families.read().values() {
            family.written.set(self.versions.coming());
            self.versions.swept(family.id).set(self.versions.coming());
        }
        let caught_up = self.db().try_catch_up_with_primary();
        self.versions.publish();
        Ok(is_unchanged() && caught_up.map(|()| true)?)
    }
}
