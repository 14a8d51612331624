//! Opening: finds every family and its options, and refuses what RocksDB would open at a loss.

use std::{
    fs,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use rocksdb::{ColumnFamilyDescriptor, DB, DEFAULT_COLUMN_FAMILY_NAME as DEFAULT, InfoLogger, LogLevel, Options};

use crate::{
    Code, Error, Instance, Result, Settings,
    catalog::Catalog,
    destroy::is_ours,
    engine::Engine,
    folder::{self, FileKind, FileName, FolderId},
    follow::ManifestMark,
    instance::Caches,
    log,
    registry::Claim,
    settings::Merge,
    stored_options::StoredOptions,
};

const DEFAULT_CACHE_SIZE: usize = 256 << 20;
const RECOVERY_MODE: &str = "wal_recovery_mode";
pub const LOG_FOLDER: &str = "wal_dir";
const READER_PATIENCE: Duration = Duration::from_secs(60);

/// Set whatever another program has stored, since each would break a promise.
const FORCED: &[(&str, &str)] = &[
    ("allow_mmap_writes", "false"),
    ("best_efforts_recovery", "false"),
    ("inplace_update_support", "false"),
    ("manual_wal_flush", "false"),
    ("unordered_write", "false"),
];

/// How to open a database.
#[derive(Clone, Copy, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Mode {
    /// For reading and writing, by one process.
    #[default]
    Write,
    /// For reading, beside whatever process writes.
    Read,
}

/// The options of [`Store::open`](crate::Store::open).
#[derive(Default, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OpenOptions {
    /// Whether to write.
    pub mode: Mode,
    /// Whether a writer creates a database that is not there.
    pub create_if_missing: bool,
    /// Whether to refuse a database that is there.
    pub error_if_exists: bool,
    /// The budget of all read caches, in bytes.
    pub cache_size: Option<usize>,
    /// Families to create or retune, in order. The default one's settings include the database's.
    pub families: Vec<(String, Settings)>,
}

impl OpenOptions {
    fn given(&self, family: &str) -> Settings {
        let named = self.families.iter().filter(|(name, _)| name == family);
        named.fold(Settings::default(), |all, (_, settings)| all.with(settings))
    }
}

/// The names of a database's families, `default` first. Works while it is open.
pub fn list_families(path: &Path) -> Result<Vec<String>> {
    let list = || {
        FolderId::of(path)?;
        if !exists(path)? {
            return Err(folder::no_database());
        }
        beside_a_writer(path, || family_names(path)).map(|(names, _)| names)
    };
    list().map_err(|error| error.during("list the families of", path))
}

fn family_names(path: &Path) -> Result<Vec<String>> {
    DB::list_cf(&Options::default(), path).map_err(missing_file_is_damage)
}

fn missing_file_is_damage(error: rocksdb::Error) -> Error {
    match error.as_ref() {
        status if status.contains("No such file or directory") => Error::damaged(status),
        status if status.contains("/LOCK") && status.contains("lock") && !status.contains("open") => folder::locked(),
        _ => error.into(),
    }
}

/// Repeats `attempt` until a writer has left the set of files alone for as long as it took.
fn beside_a_writer<T>(path: &Path, mut attempt: impl FnMut() -> Result<T>) -> Result<(T, ManifestMark)> {
    let started = Instant::now();
    loop {
        let mark = ManifestMark::read(path);
        let result = attempt();
        if mark == ManifestMark::read(path) {
            return Ok((result?, mark));
        }
        if started.elapsed() > READER_PATIENCE {
            return Err(Code::Io.because("The writer replaces its files faster than they can be read. Try again."));
        }
    }
}

/// Whether the folder holds a database. RocksDB would start afresh without CURRENT, and delete the tables.
fn exists(path: &Path) -> Result<bool> {
    if path.join("CURRENT").try_exists()? {
        return Ok(true);
    }
    for (name, file) in folder::files(path)? {
        let holds_data = |name: FileName| matches!(name.kind, FileKind::Log | FileKind::Table | FileKind::Blob);
        if FileName::parse(&name).is_some_and(holds_data) && is_ours(&file)? {
            return Err(Error::damaged("the file CURRENT is missing"));
        }
    }
    Ok(false)
}

/// RocksDB would take a user's `2024.log` for its own, and delete it. In a database that exists, a name just like
/// RocksDB's is more likely a damaged file.
pub fn refuse_lookalikes(path: &Path, is_new: bool) -> Result<()> {
    for (name, file) in folder::files(path)? {
        if FileName::parse(&name).is_some_and(|name| is_new || !name.padded) && !is_ours(&file)? {
            let advice = "Move it, or give the database a folder of its own";
            return Err(Code::InvalidArgument.because(format!("RocksDB would delete {name} as its own. {advice}.")));
        }
    }
    Ok(())
}

/// Creates the folder for a new database, unless its options are going to be refused.
pub fn create_folder(path: &Path, options: &OpenOptions) -> Result<()> {
    let cache = rocksdb::Cache::new_lru_cache(0);
    options.families.iter().try_for_each(|(_, settings)| settings.options(&cache).map(drop))?;
    fs::create_dir_all(path)?;
    // So that a power loss cannot take the whole folder. A parent that may not be read cannot be synced.
    _ = path.parent().map(folder::sync);
    Ok(())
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

/// The families of a database and the settings to open each with.
struct Plan {
    families: Vec<(String, Settings)>,
    catalog: Catalog,
    logs: PathBuf,
}

fn plan(path: &Path, options: &OpenOptions, is_new: bool) -> Result<Plan> {
    let (names, stored, mut catalog) = match is_new {
        true => (vec![DEFAULT.to_owned()], StoredOptions::default(), Catalog::default()),
        false => (family_names(path)?, StoredOptions::read(path)?, Catalog::read(path)?),
    };
    catalog.families.retain(|entry| names.contains(&entry.name));
    let old_logs = log_folder(path, &stored.family(DEFAULT).unwrap_or_default(), &catalog.settings(DEFAULT))?;
    let logs = options.given(DEFAULT).get(LOG_FOLDER).map_or(old_logs.clone(), PathBuf::from);
    let has_writes = |(_, log): &(u64, PathBuf)| log.metadata().is_ok_and(|log| log.len() > 0);
    if FolderId::of(&logs).ok() != FolderId::of(&old_logs).ok()
        && folder::numbered(&old_logs, FileKind::Log)?.iter().any(has_writes)
    {
        let from = old_logs.display();
        return Err(
            Code::InvalidArgument.because(format!("Its log is in {from}. Move the .log files to wal_dir first."))
        );
    }

    let mut families = Vec::new();
    for name in names {
        let mut given = options.given(&name);
        stored.refuse_database_options(&name, &given)?;
        let from_file = stored.usable(&name);
        let is_known = from_file.is_some() || catalog.find(&name).is_some();
        let current = from_file.unwrap_or_else(|| Settings::defaults(&name)).with(&catalog.settings(&name));
        if is_known {
            current.changes(&name, &given)?;
        }
        let mut settings = current.with(&given).with(&FORCED.iter().collect());
        check_supported(&name, &settings, options.mode)?;
        if name == DEFAULT {
            let elsewhere = if logs == path { String::new() } else { logs.to_string_lossy().into() };
            settings.0.insert(LOG_FOLDER.into(), elsewhere.clone());
            given.0.insert(LOG_FOLDER.into(), elsewhere);
        }
        given.0.remove(RECOVERY_MODE);
        catalog.note(&name, catalog.find(&name).and_then(|entry| entry.id), &given);
        families.push((name, settings));
    }
    Ok(Plan { families, catalog, logs })
}

/// Keys in another order, or merges by another program's code, would be misread or lost.
fn check_supported(family: &str, settings: &Settings, mode: Mode) -> Result<()> {
    let refuse = |what: String| Err(Code::Unsupported.because(format!("The column family {family:?} {what}.")));
    match (settings.get("comparator"), settings.merge()) {
        (Some(order), _) if order != "leveldb.BytewiseComparator" => {
            refuse(format!("sorts by the comparator {order}, and only byte order is supported"))
        }
        (_, Some(Merge::Other { name })) if mode == Mode::Write && !BUILT_IN_MERGES.contains(&&*name) => {
            refuse(format!("merges with {name}, which only its own program has. Open it with mode: 'readOnly'"))
        }
        _ => Ok(()),
    }
}

const BUILT_IN_MERGES: &[&str] =
    &["BytesXOR", "bytesxor", "PutOperator", "put", "MergeSortOperator", "sortlist", "StringAppendTESTOperator"];

/// Opens a folder that `claim` covers.
pub fn open(path: &Path, options: &OpenOptions, claim: Claim) -> Result<Instance> {
    let writes = options.mode == Mode::Write;
    let is_new = !exists(path)?;
    match is_new {
        true if !(writes && options.create_if_missing) => return Err(folder::no_database()),
        false if options.error_if_exists => return Err(already_exists()),
        _ => {}
    }
    let caches = Caches::new(options.cache_size.unwrap_or(DEFAULT_CACHE_SIZE));
    let ((db, Plan { families, catalog, logs }), opened_at) = match writes {
        true => (open_to_write(path, plan(path, options, is_new)?, &caches, is_new)?, None),
        false => beside_a_writer(path, || open_to_read(path, plan(path, options, is_new)?, &caches))
            .map(|(opened, mark)| (opened, Some(mark)))?,
    };

    let instance = Instance::new(path.into(), logs, Engine::new(db, claim), caches, catalog, opened_at)?;
    let mut catalog = instance.catalog.lock();
    for (name, settings) in &families {
        catalog.note(name, Some(instance.adopt(name, settings)?), &Settings::default());
    }
    if writes && *catalog != Catalog::read(path)? {
        catalog.save(path)?;
    }
    drop(catalog);
    Ok(instance)
}

fn already_exists() -> Error {
    Code::Exists.because("There is a database there already, and errorIfExists is set.")
}

fn descriptors(plan: &Plan, caches: &Caches) -> Result<(Options, Vec<ColumnFamilyDescriptor>)> {
    let mut database = Options::default();
    let mut families = Vec::new();
    for (name, settings) in &plan.families {
        let options = settings.options(&caches.blocks)?;
        if name == DEFAULT {
            database = options.clone();
            // Whoever names a recovery mode has chosen what to do about damage.
            if settings.get(RECOVERY_MODE).is_none() {
                log::verify(&plan.logs)?;
            }
        }
        families.push(ColumnFamilyDescriptor::new(name, options));
    }
    Ok((database, families))
}

fn open_to_write(path: &Path, plan: Plan, caches: &Caches, is_new: bool) -> Result<(DB, Plan)> {
    refuse_lookalikes(path, is_new)?;
    refuse_lookalikes(&plan.logs, is_new)?;
    let (mut database, families) = descriptors(&plan, caches)?;
    database.create_if_missing(is_new);
    _ = fs::remove_dir_all(path.join(folder::DRAFTS));
    if is_new {
        plan.catalog.save(path)?;
    }
    Ok((DB::open_cf_descriptors(&database, path, families).map_err(missing_file_is_damage)?, plan))
}

/// RocksDB's read-only mode is undefined beside a writer, so every reader is a secondary instance.
fn open_to_read(path: &Path, plan: Plan, caches: &Caches) -> Result<(DB, Plan)> {
    let (mut database, families) = descriptors(&plan, caches)?;
    // An open file stays readable after the writer has deleted it.
    database.set_max_open_files(-1);
    // With a logger of its own, a secondary writes nothing anywhere.
    database.set_info_logger(InfoLogger::new_callback_logger(LogLevel::Fatal, |_, _| {}));
    Ok((DB::open_cf_descriptors_as_secondary(&database, path, path, families).map_err(missing_file_is_damage)?, plan))
}

impl Instance {
    /// Refuses a second opener's options if they differ from those in force.
    pub(crate) fn check_agrees(&self, options: &OpenOptions) -> Result<()> {
        let disagree = |option: &str| {
            Err(Code::InvalidArgument.because(format!(
                "This process has it open with another {option}. Leave the option out, or close the other handles."
            )))
        };
        if options.error_if_exists {
            return Err(already_exists());
        }
        if options.cache_size.is_some_and(|size| size != self.caches.size) {
            return disagree("cacheSize");
        }
        let catalog = self.catalog.lock();
        let stored = StoredOptions::read(&self.path)?;
        for (name, given) in options.families.iter().filter(|(name, _)| self.family_named(name).is_some()) {
            let current = stored.family(name).unwrap_or_default().with(&catalog.settings(name));
            if let Some(option) = current.changes(name, given)?.0.keys().find(|option| *option != RECOVERY_MODE) {
                return disagree(&format!("{option} for the family {name:?}"));
            }
        }
        Ok(())
    }

    pub(crate) fn create_missing_families(&self, options: &OpenOptions) -> Result<()> {
        for (name, given) in options.families.iter().filter(|(name, _)| self.family_named(name).is_none()) {
            if options.mode != Mode::Write {
                return Err(
                    Code::UnknownCf.because(format!("It has no column family {name:?}, and a reader creates none."))
                );
            }
            self.create_family(name, given)?;
        }
        Ok(())
    }
}
