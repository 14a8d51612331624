//! Finds damage, and builds a healthy database from what is left.
//!
//! RocksDB's own repair drops families and whole tables, and changes the files as it goes. This one keeps the originals
//! aside, builds the new database in a draft folder, has RocksDB open it, and only then swaps it in. From the first step
//! to the last a marker file names the originals: `open` refuses while it is there, and another repair starts over.

mod examine;
mod layout;
mod logs;
mod rebuild;
mod report;
mod tables;

use std::{
    fs,
    path::{Path, PathBuf},
};

pub use layout::refuse_stale_manifest;
pub use report::Report;

use crate::{
    Code, Error, Result,
    catalog::{self, Catalog},
    destroy::{is_database, is_ours},
    folder::{self, Draft, FileKind, FileName, FolderId},
    plan::log_folder,
    registry::Claim,
    stored_options::StoredOptions,
    survey::{beside_a_writer, exists},
};
use examine::{Examination, Verified, examine};

pub const MARKER: &str = "ROCKERY.repair";
const ORIGINALS: &str = "rockery-originals-";

/// Takes the part of the work that is done, from 0 to 1.
pub type Progress<'a> = &'a dyn Fn(f64);

/// Where a database's files are.
struct Source {
    folder: PathBuf,
    logs: PathBuf,
}

impl Source {
    fn of(path: &Path) -> Result<Self> {
        FolderId::of(path)?;
        if !is_database(path)? && exists(path).is_ok_and(|exists| !exists) && !path.join(MARKER).exists() {
            return Err(folder::no_database());
        }
        let logs = log_folder(path, StoredOptions::read(path)?.database(), &Catalog::read(path)?.settings("default"))?;
        Ok(Self { folder: path.into(), logs })
    }

    fn kept_in(originals: &Path) -> Self {
        Self { folder: originals.into(), logs: originals.into() }
    }

    /// The files that make up the database, damaged ones included.
    fn files(&self) -> Result<Vec<(String, PathBuf)>> {
        let is_log = |name: &str| FileName::parse(name).is_some_and(|name| name.kind == FileKind::Log);
        let logs = folder::files(&self.logs)?.into_iter().filter(|(name, _)| is_log(name));
        let mut files = Vec::new();
        for (name, file) in folder::files(&self.folder)?.into_iter().filter(|(name, _)| !is_log(name)).chain(logs) {
            let is_part = match FileName::parse(&name) {
                Some(parsed) => {
                    parsed.padded
                        || is_ours(&file).or_else(|error| if file.exists() { Err(error) } else { Ok(false) })?
                }
                None => ["CURRENT", "IDENTITY", catalog::FILE].contains(&&*name),
            };
            if is_part {
                files.push((name, file));
            }
        }
        Ok(files)
    }
}

/// The originals of a repair that did not finish.
fn interrupted(path: &Path) -> Result<Option<PathBuf>> {
    let Ok(name) = fs::read_to_string(path.join(MARKER)) else { return Ok(None) };
    let originals = path.join(&name);
    if name.strip_prefix(ORIGINALS).is_some_and(|number| number.parse::<u32>().is_ok()) && originals.is_dir() {
        return Ok(Some(originals));
    }
    Err(Code::Corruption.because(format!(
        "A repair was interrupted, and its folder {name:?} is gone. Put it back, or remove {MARKER}."
    )))
}

/// For `open`: the folder may hold half of the old files and half of the new.
pub fn refuse_interrupted(path: &Path) -> Result<()> {
    if path.join(MARKER).exists() { Err(Error::damaged("a repair was interrupted")) } else { Ok(()) }
}

/// Reads every file and changes none. It may run beside a writer.
pub fn check(path: &Path, progress: Progress) -> Result<Report> {
    let check = || {
        let source = Source::of(path)?;
        if interrupted(path)?.is_some() {
            let mut report = Report::default();
            report.damaged(MARKER, "a repair was interrupted");
            return Ok(report);
        }
        let mut verified = Verified::default();
        // The first pass may be long. Later ones read only what a writer has added.
        for progress in [progress, &|_| {}] {
            let found = examine(&source, &mut verified, progress);
            // A writer can make a whole database look damaged, but not the other way round.
            if found.as_ref().is_ok_and(|found| found.report.damage.is_empty()) {
                return Ok(found?.report);
            }
        }
        Ok(beside_a_writer(path, || examine(&source, &mut verified, &|_| {}))?.0.report)
    };
    check().map_err(|error: Error| error.during("check", path))
}

/// Mends the database, unless it is healthy or this is a dry run.
pub fn repair(path: &Path, dry_run: bool, progress: Progress) -> Result<Report> {
    let repair = || {
        let _claim = Claim::exclusive(path)?;
        let live = Source::of(path)?;
        let kept = interrupted(path)?;
        let source = kept.as_deref().map(Source::kept_in);
        let mut found =
            examine(source.as_ref().unwrap_or(&live), &mut Verified::default(), &|part| progress(part / 2.0))?;
        if found.report.damage.is_empty() && kept.is_none() {
            return Ok(found.report);
        }
        if let Some(reason) = found.obstacle.take() {
            return Err(Code::Unsupported.because(format!("{reason}. Nothing was changed. Restore a backup.")));
        }
        found.plan();
        if dry_run {
            return Ok(found.report);
        }
        let is_first_try = kept.is_none();
        let originals = kept.map_or_else(|| keep_originals(&live), Ok)?;
        let draft = Draft::create(path.join(folder::DRAFTS))?;
        if let Err(error) = rebuild::rebuild(&found, &Source::kept_in(&originals), draft.path(), progress) {
            if is_first_try {
                // The database itself has not been touched.
                fs::remove_file(path.join(MARKER))?;
                _ = fs::remove_dir_all(originals);
            }
            return Err(error);
        }
        swap(&found, path, draft.path())?;
        found.report.originals = Some(originals);
        Ok(found.report)
    };
    repair().map_err(|error| error.during("repair", path))
}

/// A new folder for originals, inside the database's.
fn originals_folder(path: &Path) -> PathBuf {
    (1..).map(|number| path.join(format!("{ORIGINALS}{number}"))).find(|folder| !folder.exists()).unwrap_or_default()
}

fn keep_originals(live: &Source) -> Result<PathBuf> {
    let draft = Draft::create(live.folder.join(folder::DRAFTS))?;
    for (name, file) in live.files()? {
        link_or_copy(&file, &draft.path().join(name))?;
    }
    folder::sync(draft.path())?;
    let originals = originals_folder(&live.folder);
    fs::rename(draft.path(), &originals)?;
    folder::write_atomically(&live.folder, MARKER, originals.file_name().unwrap_or_default().as_encoded_bytes())?;
    Ok(originals)
}

/// No file is ever changed in place here, so a second name is as good as a copy, and takes no room.
fn link_or_copy(from: &Path, to: &Path) -> Result<()> {
    if fs::hard_link(from, to).is_err() {
        fs::copy(from, to)?;
        fs::File::options().write(true).open(to)?.sync_all()?;
    }
    Ok(())
}

fn swap(found: &Examination, path: &Path, draft: &Path) -> Result<()> {
    let logs = found.catalog.settings("default").get(crate::settings::LOG_FOLDER).map_or(path.into(), PathBuf::from);
    for (_, file) in (Source { folder: path.into(), logs: logs.clone() }).files()? {
        fs::remove_file(file)?;
    }
    // Their sequence numbers would overlap with those to come.
    for (_, log) in folder::numbered(&logs.join("archive"), FileKind::Log)? {
        fs::remove_file(log)?;
    }
    fs::create_dir_all(&logs)?;
    folder::sync(&logs)?;
    for (name, file) in Source::kept_in(draft).files()?.into_iter().filter(|(name, _)| !name.ends_with(".log")) {
        fs::rename(file, path.join(name))?;
    }
    let mut catalog = Catalog::read(path)?;
    catalog.record(path, "default", Some(0), &found.catalog.settings("default"))?;
    fs::remove_file(path.join(MARKER))?;
    folder::sync(path)
}
