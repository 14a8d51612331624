//! Removes a database and nothing else. RocksDB's own call goes by names alone, and would take a user's `2024.log`.

use std::{
    fs::{self, File},
    io::Read,
    path::Path,
};

use rocksdb::DEFAULT_COLUMN_FAMILY_NAME as DEFAULT;

use crate::{
    Result,
    catalog::{self, Catalog},
    folder::{self, FileKind, FileName},
    plan::log_folder,
    registry::Claim,
    stored_options::StoredOptions,
};

/// Removes the database at `path`, and the folder if nothing else is in it. Does nothing if the path does not exist.
pub fn destroy(path: &Path) -> Result<()> {
    let remove = || {
        let _claim = match Claim::exclusive(path) {
            Err(_) if !path.try_exists()? => return Ok(()),
            claim => claim?,
        };
        if !is_database(path)? {
            return Err(folder::no_database());
        }
        _ = fs::remove_dir_all(path.join(folder::DRAFTS));
        remove_files(path)?;
        _ = fs::remove_dir(path);
        Ok(())
    };
    remove().map_err(|error| error.during("destroy", path))
}

/// Removes the files that are ours, and no others.
pub fn remove_files(path: &Path) -> Result<()> {
    let stored = StoredOptions::read(path)?.family(DEFAULT).unwrap_or_default();
    let logs = log_folder(path, &stored, &Catalog::read(path)?.settings(DEFAULT))?;
    for folder in [&logs.join("archive"), &logs] {
        for (_, log) in folder::numbered(folder, FileKind::Log)? {
            if is_ours(&log)? {
                fs::remove_file(log)?;
            }
        }
    }
    _ = fs::remove_dir(logs.join("archive"));

    let mut files = folder::files(path)?;
    // What marks the folder as a database goes last, so that an interrupted call can be repeated.
    files.sort_by_key(|(name, _)| (name == catalog::FILE, name == "CURRENT"));
    for (_, file) in files {
        if is_ours(&file)? {
            fs::remove_file(file)?;
        }
    }
    Ok(())
}

/// Whether the folder holds a database, healthy or not.
pub fn is_database(path: &Path) -> Result<bool> {
    let marks = |(name, file): &(String, std::path::PathBuf)| {
        let signature: &[u8] = match name.as_str() {
            "CURRENT" => b"MANIFEST-",
            catalog::FILE => b"{\n  \"format\"",
            _ if name.starts_with("OPTIONS-") => b"# This is a RocksDB option file",
            _ => return false,
        };
        head(file).is_ok_and(|head| head.starts_with(signature))
    };
    Ok(folder::files(path)?.iter().any(marks))
}

/// Whether RocksDB or this crate wrote a file in a database's folder, going by its name and its first bytes.
pub fn is_ours(file: &Path) -> Result<bool> {
    let name = file.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let Some(FileName { kind, number, padded }) = FileName::parse(name) else {
        let is_old_log =
            name.strip_prefix("LOG.old.").is_some_and(|time| time.len() > 10 && time.parse::<u64>().is_ok());
        return Ok(is_old_log
            || [
                "CURRENT",
                "IDENTITY",
                "LOCK",
                "LOG",
                catalog::FILE,
                "ROCKERY.new",
                "rockery.sock",
                folder::PROBE,
                crate::repair::MARKER,
            ]
            .contains(&name));
    };
    if !padded && number < 100_000 {
        return Ok(false);
    }
    let head = head(file)?;
    // Logs, tables, blobs and manifests all have a byte below the tab within their first few.
    let is_binary = head.iter().any(|&byte| byte < b'\t');
    Ok(match kind {
        FileKind::Options | FileKind::Temporary => true,
        _ => is_binary || head.is_empty() && number < 10_000_000,
    })
}

fn head(file: &Path) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    File::open(file)?.take(64).read_to_end(&mut head)?;
    Ok(head)
}
