//! Column families: what each one accepts, and creating, retuning and dropping them.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use parking_lot::RwLock;
use rocksdb::DEFAULT_COLUMN_FAMILY_NAME as DEFAULT;

use crate::{
    Code, Error, Instance, Result, Settings,
    batch::{Kind, Operation},
    engine::FamilyHandle,
    expiry::{Now, TRAILER},
    rehearsal::rehearse,
    settings::{Merge, TTL},
    stored_options::StoredOptions,
    versions::Stamp,
};

/// A new family takes these from the default one, so that whichever program reads that can read both.
const TABLE_FORMAT: &[&str] = &[
    "block_based_table_factory.checksum",
    "block_based_table_factory.data_block_index_type",
    "block_based_table_factory.format_version",
];

pub struct Family {
    pub id: u32,
    pub name: String,
    pub handle: FamilyHandle,
    pub expires: bool,
    merge: Option<Merge>,
    /// Locked for writing while RocksDB is being retuned.
    pub prefix_length: RwLock<Option<usize>>,
    pub memtable_size: RwLock<u64>,
    /// The default time to live, where keys expire.
    ttl: RwLock<Option<u64>>,
    /// A copy of its settings in the catalog, which a backup keeps locked for long.
    given: RwLock<Settings>,
    /// The last write of any kind.
    pub written: Stamp,
    dropped: AtomicBool,
}

/// What a caller must know of a family to read and write it.
#[derive(serde::Serialize)]
pub struct FamilyInfo {
    /// The number that names it in reads and writes.
    pub id: u32,
    /// Its name.
    pub name: String,
    /// Present if values end in a deadline: the default time to live, or 0 for none.
    pub ttl: Option<u64>,
    /// Its merge operator.
    pub merge: Option<Merge>,
    /// The options that callers have given it. The default family's include those of the database.
    pub given: Settings,
}

fn dropped() -> Error {
    Code::UnknownCf.because("The column family has been dropped. Create it again with createCf.")
}

/// Raises the limits at which writes wait above those that start the work they wait for. RocksDB does so only at open.
fn without_stalls(in_force: &Settings, changes: &Settings) -> Settings {
    let mut changes = changes.clone();
    for (start, limit, gap) in [
        ("level0_file_num_compaction_trigger", "level0_slowdown_writes_trigger", 0),
        ("level0_slowdown_writes_trigger", "level0_stop_writes_trigger", 0),
        ("min_write_buffer_number_to_merge", "max_write_buffer_number", 1),
    ] {
        let number = |name| changes.get(name).or(in_force.get(name))?.parse::<i32>().ok();
        if let Some(least) = number(start).map(|start| start.saturating_add(gap))
            && number(limit).is_some_and(|limit| limit < least)
        {
            changes.0.insert(limit.into(), least.to_string());
        }
    }
    changes
}

impl Family {
    pub fn check_live(&self) -> Result<()> {
        if self.dropped.load(SeqCst) { Err(dropped()) } else { Ok(()) }
    }

    pub fn has_expired(&self, stored: &[u8]) -> bool {
        self.expires && Now::read().has_expired(stored)
    }

    /// Refuses an operation that RocksDB would choke on, or that the family could not read back.
    pub fn check(&self, Operation { kind, key, value, .. }: &Operation) -> Result<()> {
        let flaw = match (kind, &self.merge) {
            (Kind::DeleteRange, _) if key > value => "a range that ends before it starts",
            (Kind::Merge, None) => "a merge, as it has no merge operator",
            (Kind::Put | Kind::Merge, Some(Merge::Add)) if value.len() != 8 => "a counter that is not 8 bytes long",
            (Kind::Put, _) if self.expires && value.len() < TRAILER => "a value without a deadline",
            _ => return Ok(()),
        };
        Err(Code::InvalidArgument.because(format!("The column family {:?} cannot take {flaw}.", self.name)))
    }

    fn info(&self) -> FamilyInfo {
        let (ttl, given) = (*self.ttl.read(), self.given.read().clone());
        FamilyInfo { id: self.id, name: self.name.clone(), ttl, merge: self.merge.clone(), given }
    }
}

impl Instance {
    pub(crate) fn family(&self, id: u32) -> Result<Arc<Family>> {
        self.families.read().get(&id).cloned().ok_or_else(dropped)
    }

    pub(crate) fn family_named(&self, name: &str) -> Option<Arc<Family>> {
        self.families.read().values().find(|family| family.name == name).cloned()
    }

    /// All families, oldest first.
    pub fn families(&self) -> Vec<FamilyInfo> {
        self.families.read().values().map(|family| family.info()).collect()
    }

    /// Rises whenever [`Instance::families`] changes.
    pub fn families_version(&self) -> u32 {
        self.families_version.load(SeqCst)
    }

    /// Takes a family that RocksDB has opened with `settings` into use, and gives its id.
    pub(crate) fn adopt(&self, name: &str, settings: &Settings, given: Settings) -> Result<u32> {
        let handle = FamilyHandle::new(&self.engine, name)?;
        let id = handle.id();
        let family = Family {
            id,
            name: name.into(),
            handle,
            expires: settings.ttl().is_some(),
            merge: settings.merge(),
            prefix_length: RwLock::new(settings.prefix_length()),
            memtable_size: RwLock::new(settings.memtable_size()),
            ttl: RwLock::new(settings.ttl()),
            given: RwLock::new(given),
            written: Stamp::default(),
            dropped: AtomicBool::new(false),
        };
        self.families.write().insert(id, Arc::new(family));
        self.families_version.fetch_add(1, SeqCst);
        Ok(id)
    }

    /// Creates a family, or retunes the one that has this name.
    pub fn create_family(&self, name: &str, given: &Settings) -> Result<()> {
        self.check_writable()?;
        if name.contains('\0') {
            return Err(Code::InvalidArgument.because("The name of a column family cannot hold NUL."));
        }
        let mut catalog = self.catalog.lock();
        let stored = StoredOptions::read(&self.path)?;
        let rehearse = |settings: &Settings, changes: &Settings| rehearse(&stored.database().with(settings), changes);

        if let Some(family) = self.family_named(name) {
            let current = stored.family(name).unwrap_or_default().with(&catalog.settings(name));
            let changes = current.changes(name, given)?;
            if changes.0.is_empty() {
                return Ok(());
            }
            rehearse(&current.with(&changes), &changes)?;
            let in_force = stored.family(name).unwrap_or_default();
            self.retune(&family, &current.with(&changes), &without_stalls(&in_force, &changes))?;
            *family.given.write() = catalog.settings(name).with(&changes);
            self.families_version.fetch_add(1, SeqCst);
            return catalog.record(&self.path, name, Some(family.id), &changes);
        }

        let defaults = Settings::defaults(name).with(&stored.family(DEFAULT).unwrap_or_default().only(TABLE_FORMAT));
        let given = &defaults.complete(given);
        let settings = defaults.with(given);
        rehearse(&settings, given)?;
        let options = settings.options(&self.caches.blocks)?;
        // Recorded first: after a crash, a family never exists without its meaning.
        catalog.forget(name);
        catalog.record(&self.path, name, None, given)?;
        let id = {
            let _no_writes = self.writer.lock();
            self.db().create_cf(name, &options)?;
            self.adopt(name, &settings, given.clone())?
        };
        catalog.record(&self.path, name, Some(id), given)
    }

    fn retune(&self, family: &Family, settings: &Settings, changes: &Settings) -> Result<()> {
        let pairs: Vec<_> = changes.0.iter().filter(|(name, _)| *name != TTL).map(|(k, v)| (&**k, &**v)).collect();
        if !pairs.is_empty() {
            let mut prefix_length = family.prefix_length.write();
            self.db().set_options_cf(&family.handle, &pairs).map_err(|error| match Error::from(error) {
                Error { code: Code::InvalidArgument, message } => Code::InvalidArgument.because(format!(
                    "Cannot retune {:?} while it is open ({message}). Give the option to open, in families.",
                    family.name
                )),
                error => error,
            })?;
            *prefix_length = settings.prefix_length();
        }
        *family.memtable_size.write() = settings.memtable_size();
        *family.ttl.write() = settings.ttl();
        Ok(())
    }

    /// Drops a family and all that it holds.
    pub fn drop_family(&self, name: &str) -> Result<()> {
        self.check_writable()?;
        if name == DEFAULT {
            return Err(Code::InvalidArgument.because("The default column family cannot be dropped. Clear it instead."));
        }
        let mut catalog = self.catalog.lock();
        let missing = || Code::UnknownCf.because(format!("There is no column family {name:?} to drop."));
        let family = self.family_named(name).ok_or_else(missing)?;
        {
            let _no_writes = self.writer.lock();
            family.handle.drop_family()?;
            family.dropped.store(true, SeqCst);
            self.versions.swept(family.id).set(self.versions.coming());
            self.versions.publish();
            self.families.write().remove(&family.id);
            self.families_version.fetch_add(1, SeqCst);
            // Lets go of the crate's own handle, which would keep the files. RocksDB refuses this second drop.
            _ = self.db().drop_cf(name);
        }
        catalog.forget(name);
        catalog.save(&self.path)
    }
}
