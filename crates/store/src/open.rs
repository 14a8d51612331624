//! Opens a database to write or to read, and admits further openers to one that is open.

use std::{fs, path::Path, sync::Arc, time::Instant};

use rocksdb::{ColumnFamilyDescriptor, DB, DEFAULT_COLUMN_FAMILY_NAME as DEFAULT, Options};

use crate::{
    Code, Error, Instance, Result, Settings,
    catalog::Catalog,
    engine::Engine,
    folder::{self, FolderId},
    follow::{ManifestMark, open_secondary},
    formats::log,
    instance::Caches,
    listener::listen,
    outage::Outage,
    page_cache,
    plan::{Plan, plan},
    read::Reach,
    registry::Claim,
    rehearsal::rehearse,
    settings::{LOG_FOLDER, RECOVERY_MODE},
    stored_options::StoredOptions,
    survey::{check_patience, exists, missing_file_is_damage, refuse_lookalikes},
};

const DEFAULT_CACHE_SIZE: usize = 256 << 20;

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
    pub(crate) fn given(&self, family: &str) -> Settings {
        let named = self.families.iter().filter(|(name, _)| name == family);
        named.fold(Settings::default(), |all, (_, settings)| all.with(settings))
    }
}

/// Creates the folder for a new database, unless its options are going to be refused.
pub fn create_folder(path: &Path, options: &OpenOptions) -> Result<()> {
    for (name, given) in &options.families {
        let defaults = Settings::defaults(name);
        rehearse(&defaults.with(&defaults.complete(given)), given)?;
    }
    fs::create_dir_all(path)?;
    // So that a power loss cannot take the whole folder. A parent that may not be read cannot be synced.
    _ = path.parent().map(folder::sync);
    Ok(())
}

/// Opens a folder that `claim` covers.
pub fn open(path: &Path, options: &OpenOptions, claim: Claim) -> Result<Instance> {
    let writes = options.mode == Mode::Write;
    crate::repair::refuse_interrupted(path)?;
    let is_new = !exists(path)?;
    match is_new {
        true if !(writes && options.create_if_missing) => return Err(folder::no_database()),
        false if options.error_if_exists => return Err(already_exists()),
        _ => {}
    }
    let caches = Caches::new(options.cache_size.unwrap_or(DEFAULT_CACHE_SIZE));
    let outage = Arc::default();
    let ((db, Plan { families, catalog, logs }), opened_at) = match writes {
        true => (open_to_write(path, plan(path, options, is_new)?, &caches, is_new, &outage)?, None),
        false => open_to_read(path, options, &caches).map(|(opened, mark)| (opened, Some(mark)))?,
    };

    let reach = inline_reach(&families);
    let instance = Instance::new(path.into(), logs, Engine::new(db, outage, claim), caches, catalog, opened_at, reach)?;
    let mut catalog = instance.catalog.lock();
    for (name, settings) in &families {
        let id = instance.adopt(name, settings, catalog.settings(name))?;
        catalog.note(name, Some(id), &Settings::default());
    }
    if writes && *catalog != Catalog::read(path)? {
        catalog.save(path)?;
    }
    drop(catalog);
    Ok(instance)
}

/// With either of these options a read could wait for the disk unseen.
fn inline_reach(families: &[(String, Settings)]) -> Reach {
    let is_on = |name| families.iter().any(|(_, settings)| matches!(settings.get(name), Some("true" | "1")));
    let reads_pages = page_cache::is_enabled() && !is_on("use_direct_reads") && !is_on("allow_mmap_reads");
    if reads_pages { Reach::PageCache } else { Reach::BlockCache }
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

fn open_to_write(path: &Path, plan: Plan, caches: &Caches, is_new: bool, outage: &Arc<Outage>) -> Result<(DB, Plan)> {
    refuse_lookalikes(path, is_new)?;
    refuse_lookalikes(&plan.logs, is_new)?;
    fs::create_dir_all(&plan.logs)?;
    crate::repair::refuse_stale_manifest(path, &plan.logs, &Catalog::read(path)?)?;
    let (mut database, families) = descriptors(&plan, caches)?;
    database.create_if_missing(is_new);
    listen(&mut database, outage.clone(), &plan.logs);
    _ = fs::remove_dir_all(path.join(folder::DRAFTS));
    if is_new {
        plan.catalog.save(path)?;
    }
    let db = DB::open_cf_descriptors(&database, path, families).map_err(missing_file_is_damage);
    if is_new && db.is_err() {
        // RocksDB may have got as far as creating the database, which must not keep the options that failed.
        let mut catalog = Catalog::default();
        _ = catalog.record(path, DEFAULT, None, &plan.catalog.settings(DEFAULT).meaning());
    }
    Ok((db?, plan))
}

fn open_to_read(path: &Path, options: &OpenOptions, caches: &Caches) -> Result<((DB, Plan), ManifestMark)> {
    let started = Instant::now();
    loop {
        let before = ManifestMark::read(path);
        let opened = plan(path, options, false).and_then(|plan| {
            let (database, families) = descriptors(&plan, caches)?;
            let (db, mark) = open_secondary(path, &plan.logs, database, families)?;
            Ok(((db, plan), mark))
        });
        // Any failure may come from a writer that has replaced a file meanwhile.
        if opened.is_ok() || before == ManifestMark::read(path) {
            return opened;
        }
        check_patience(started)?;
    }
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
            let mut changes = current.changes(name, given)?;
            changes.0.remove(RECOVERY_MODE);
            if given
                .get(LOG_FOLDER)
                .is_some_and(|logs| FolderId::of(logs.as_ref()).ok() == FolderId::of(&self.logs).ok())
            {
                changes.0.remove(LOG_FOLDER);
            }
            if let Some(option) = changes.0.keys().next() {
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
