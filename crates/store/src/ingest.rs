//! Bulk loads: sorted entries go straight into table files, which then join a family all at once.

use std::{
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
};

use parking_lot::Mutex;
use rocksdb::Options;

use crate::{
    Code, Instance, Result,
    batch::{Kind, Record, Records},
    engine::TableWriter,
    family::Family,
    folder::{self, Draft},
    stored_options::StoredOptions,
};

const TABLE_SIZE: u64 = 64 << 20;

struct Tables {
    options: Arc<Options>,
    open: Option<TableWriter>,
    files: Vec<PathBuf>,
    entries: u64,
    last_key: Vec<u8>,
    draft: Draft,
}

/// A load under way. Dropping it removes its files.
pub struct Ingestion {
    /// Made by the first entries, on the thread that writes them.
    tables: Mutex<Option<Tables>>,
    family: Arc<Family>,
    instance: Arc<Instance>,
}

impl Instance {
    /// Starts a load into a family.
    pub fn ingestion(self: &Arc<Self>, family: u32) -> Result<Ingestion> {
        self.check_writable()?;
        Ok(Ingestion { tables: Mutex::default(), family: self.family(family)?, instance: self.clone() })
    }
}

impl Ingestion {
    fn start(&self) -> Result<Tables> {
        static LOADS: AtomicU32 = AtomicU32::new(0);
        let (instance, name) = (&self.instance, &self.family.name);
        let catalog = instance.catalog.lock();
        let settings =
            StoredOptions::read(&instance.path)?.usable(name).unwrap_or_default().with(&catalog.settings(name));
        Ok(Tables {
            options: Arc::new(settings.options(&instance.caches.blocks)?),
            open: None,
            files: Vec::new(),
            entries: 0,
            last_key: Vec::new(),
            draft: Draft::create(instance.path.join(folder::DRAFTS).join(LOADS.fetch_add(1, Relaxed).to_string()))?,
        })
    }

    /// Adds puts (see `batch`), whose keys must rise.
    pub fn add(&self, puts: &[u8]) -> Result<()> {
        let mut tables = self.tables.lock();
        let tables = match &mut *tables {
            Some(tables) => tables,
            none => none.insert(self.start()?),
        };
        for record in Records(puts) {
            let Record::Operation(put) = record? else { continue };
            self.family.check(&put)?;
            if put.kind != Kind::Put || tables.entries > 0 && put.key <= tables.last_key.as_slice() {
                return Err(Code::InvalidArgument.because(format!(
                    "Entry {} of ingest does not lie after the one before. Sort by encoded key, each key once.",
                    tables.entries
                )));
            }
            tables.put(put.key, put.value)?;
        }
        Ok(())
    }

    /// Makes all entries visible, and durable.
    pub fn finish(&self) -> Result<()> {
        let Some(mut tables) = self.tables.lock().take().filter(|tables| tables.entries > 0) else { return Ok(()) };
        tables.open.take().map(TableWriter::finish).transpose()?;
        let (instance, family) = (&self.instance, &self.family);

        let _no_writes = instance.writer.lock();
        family.check_live()?;
        // Otherwise a power loss could keep the load and lose writes that came before it.
        instance.sync_blocking()?;
        let before = instance.latest_sequence();
        family.written.set(instance.versions.coming());
        instance.versions.swept(family.id).set(instance.versions.coming());
        let ingested = family.handle.ingest(&tables.files);
        instance.versions.publish();
        ingested?;
        instance.note_skip(before)
    }
}

impl Tables {
    fn put(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        self.open.take_if(|table| table.size() >= TABLE_SIZE).map(TableWriter::finish).transpose()?;
        let table = match &mut self.open {
            Some(table) => table,
            none => {
                let file = self.draft.path().join(format!("{}.sst", self.files.len()));
                self.files.push(file.clone());
                none.insert(TableWriter::create(self.options.clone(), &file)?)
            }
        };
        table.put(key, value)?;
        self.entries += 1;
        key.clone_into(&mut self.last_key);
        Ok(())
    }
}
