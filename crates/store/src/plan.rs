//! Decides the settings that each family is opened with, and refuses what RocksDB would open at a loss.

use std::path::{Path, PathBuf};

use rocksdb::DEFAULT_COLUMN_FAMILY_NAME as DEFAULT;

use crate::{
    Code, Mode, OpenOptions, Result, Settings,
    catalog::Catalog,
    folder::{self, FileKind, FolderId},
    rehearsal::rehearse,
    settings::{LOG_FOLDER, RECOVERY_MODE},
    stored_options::StoredOptions,
    survey::family_names,
};

const INFO_FOLDER: &str = "db_log_dir";

/// Set whatever another program has stored, since each would break a promise.
const FORCED: &[(&str, &str)] = &[
    ("allow_mmap_writes", "false"),
    ("best_efforts_recovery", "false"),
    ("inplace_update_support", "false"),
    ("manual_wal_flush", "false"),
    ("recycle_log_file_num", "0"),
    ("two_write_queues", "false"),
    ("unordered_write", "false"),
    ("wal_compression", "kNoCompression"),
];

/// For what another program has not recorded: every RocksDB since 5.0 reads what these write.
const OLDEST_FORMATS: &[(&str, &str)] = &[
    ("block_based_table_factory.checksum", "kCRC32c"),
    ("block_based_table_factory.data_block_index_type", "kDataBlockBinarySearch"),
    ("block_based_table_factory.format_version", "2"),
    ("compression", "kSnappyCompression"),
    ("write_dbid_to_manifest", "false"),
];

/// The families of a database and the settings to open each with.
pub struct Plan {
    pub families: Vec<(String, Settings)>,
    /// To be saved once the database has opened.
    pub catalog: Catalog,
    pub logs: PathBuf,
}

pub fn plan(path: &Path, options: &OpenOptions, is_new: bool) -> Result<Plan> {
    let (names, stored, mut catalog) = match is_new {
        true => (vec![DEFAULT.to_owned()], StoredOptions::default(), Catalog::default()),
        false => (family_names(path)?, StoredOptions::read(path)?, Catalog::read(path)?),
    };
    catalog.families.retain(|entry| names.contains(&entry.name));
    let old_logs = log_folder(path, stored.database(), &catalog.settings(DEFAULT))?;
    let logs = chosen_log_folder(path, old_logs, &options.given(DEFAULT))?;
    let oldest: Settings = OLDEST_FORMATS.iter().collect();

    let is_guesswork =
        !is_new && names.iter().any(|name| stored.family(name).is_none() && catalog.find(name).is_none());

    let mut families = Vec::new();
    for name in names {
        let is_recorded = catalog.find(&name).is_some();
        let from_file = stored.usable(&name);
        let is_known = is_recorded || from_file.is_some();
        let current = match from_file {
            Some(from_file) => oldest.with(&from_file),
            None if is_new || is_recorded => Settings::defaults(&name),
            None => Settings::defaults(&name).with(&oldest),
        };
        let current = current.with(&catalog.settings(&name));
        let mut given = current.complete(&options.given(&name));
        let changes = if is_known { current.changes(&name, &given)? } else { given.clone() };
        if name == DEFAULT {
            let elsewhere = if logs == path { String::new() } else { logs.to_string_lossy().into() };
            given.0.insert(LOG_FOLDER.into(), elsewhere);
            // The log may hold merges for an unknown operator. RocksDB's default mode would drop all from the first on.
            if is_guesswork {
                given.0.entry(RECOVERY_MODE.into()).or_insert("kTolerateCorruptedTailRecords".into());
            }
            // The database has moved, and does not bring another machine's folders into being.
            if current.get(INFO_FOLDER).is_some_and(|folder| !Path::new(folder).is_dir()) {
                given.0.entry(INFO_FOLDER.into()).or_default();
            }
        }
        let settings = current.with(&given).with(&FORCED.iter().collect());
        check_supported(&name, &settings, options.mode)?;
        if options.mode == Mode::Write && !changes.0.is_empty() {
            rehearse(&settings, &changes)?;
        }
        given.0.remove(RECOVERY_MODE);
        let lasting = current.meaning().with(&given);
        catalog.note(&name, catalog.find(&name).and_then(|entry| entry.id), &lasting);
        families.push((name, settings));
    }
    Ok(Plan { families, catalog, logs })
}

/// Where the write-ahead log is. Old versions of RocksDB store the database's own path, which a copy must not follow.
pub fn log_folder(path: &Path, stored: &Settings, recorded: &Settings) -> Result<PathBuf> {
    let elsewhere = match recorded.0.contains_key(LOG_FOLDER) {
        true => recorded.get(LOG_FOLDER),
        false if !folder::numbered(path, FileKind::Log)?.is_empty() => None,
        false => {
            stored.get(LOG_FOLDER).filter(|logs| Path::new(logs).is_dir() && !Path::new(logs).join("CURRENT").exists())
        }
    };
    Ok(elsewhere.map_or(path, Path::new).into())
}

/// Where the log is to be from now on. Refuses a folder with which writes would be left behind.
fn chosen_log_folder(path: &Path, old: PathBuf, given: &Settings) -> Result<PathBuf> {
    let same = |a: &Path, b: &Path| a == b || FolderId::of(a).is_ok_and(|a| FolderId::of(b).is_ok_and(|b| a == b));
    let chosen = match given.0.get(LOG_FOLDER).map(Path::new) {
        None => old.clone(),
        Some(folder) if folder.as_os_str().is_empty() || same(folder, path) => path.into(),
        Some(folder) => folder.into(),
    };
    let has_writes = |(_, log): &(u64, PathBuf)| log.metadata().is_ok_and(|log| log.len() > 0);
    let from = old.display();
    let flaw = if chosen == old && !old.is_dir() {
        let advice = "Put it back, or give its new place as wal_dir. An empty folder opens without the latest writes";
        return Err(Code::Corruption.because(format!("The folder of its log, {from}, is missing. {advice}.")));
    } else if chosen != path && chosen.join("CURRENT").exists() {
        format!("The wal_dir {} is another database. Give the log a folder of its own.", chosen.display())
    } else if !same(&chosen, &old) && folder::numbered(&old, FileKind::Log)?.iter().any(has_writes) {
        format!("Its log is in {from}. Move the .log files to wal_dir first.")
    } else {
        return Ok(chosen);
    };
    Err(Code::InvalidArgument.because(flaw))
}

/// Keys in another order or table format, or merges by another program's code, would be misread or lost.
fn check_supported(family: &str, settings: &Settings, mode: Mode) -> Result<()> {
    let refuse = |what: String| Err(Code::Unsupported.because(format!("The column family {family:?} {what}.")));
    if let Some(table) = settings.get("table_factory") {
        return refuse(format!("is stored as a {table}, which cannot be scanned in order"));
    }
    match (settings.get("comparator"), settings.foreign_merge()) {
        (Some(order), _) if order != "leveldb.BytewiseComparator" => {
            refuse(format!("sorts by the comparator {order}, and only byte order is supported"))
        }
        (_, Some(name)) if mode == Mode::Write => {
            refuse(format!("merges with {name}, which only its own program has. Open it with mode: 'readOnly'"))
        }
        _ => Ok(()),
    }
}
