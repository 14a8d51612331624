//! Reads a whole database, and says what is damaged and what that costs.

use std::{collections::BTreeSet, fs, io};

use super::{
    Progress, Source,
    layout::{guess_families, read_manifest},
    report::{Loss, Report},
};
use crate::{
    Result,
    catalog::{self, Catalog},
    folder::{self, FileKind},
    formats::{
        manifest::{FamilyFiles, Manifest, TableFile},
        table::Table,
    },
    stored_options::StoredOptions,
};

/// The tables and blobs that have been found whole. Such a file never changes.
pub type Verified = BTreeSet<u64>;

pub struct Examination {
    pub report: Report,
    /// What the repaired database has.
    pub manifest: Manifest,
    /// If not, the order of the tables is unknown, and they must be merged.
    pub is_manifest_whole: bool,
    pub are_options_whole: bool,
    pub catalog: Catalog,
    /// The tables to rewrite from their readable blocks.
    pub salvage: BTreeSet<u64>,
    /// Why a repair would lose more than the damage has.
    pub obstacle: Option<String>,
}

pub fn table_name(number: u64) -> String {
    format!("{number:06}.sst")
}

pub fn examine(source: &Source, verified: &mut Verified, progress: Progress) -> Result<Examination> {
    let mut report = Report::default();
    let (catalog, stored) = (Catalog::read(&source.folder)?, StoredOptions::read(&source.folder)?);
    let (manifest, is_manifest_whole) = read_manifest(source, &catalog, &stored, &mut report)?;
    let mut found = Examination {
        report,
        manifest,
        is_manifest_whole,
        are_options_whole: true,
        catalog,
        salvage: BTreeSet::new(),
        obstacle: None,
    };
    let sizes: Vec<_> = source.files()?.iter().filter_map(|(_, file)| Some(file.metadata().ok()?.len())).collect();
    (found.report.files, found.report.bytes) = (sizes.len() as u64, sizes.iter().sum());
    if !is_manifest_whole {
        found.gather_tables(source, &stored)?;
    }
    found.check_options(source, &stored)?;
    found.check_tables(source, verified, progress)?;
    found.check_logs(source, &stored)?;
    found.report.families = found.manifest.families.values().map(|family| family.name.clone()).collect();
    progress(1.0);
    Ok(found)
}

impl Examination {
    /// Without a MANIFEST, every table that is there counts, in the family that it names.
    fn gather_tables(&mut self, source: &Source, stored: &StoredOptions) -> Result<()> {
        let (mut tables, mut strays) = (Vec::new(), Vec::new());
        for (number, file) in folder::numbered(&source.folder, FileKind::Table)? {
            let table = Table::open(&file)?;
            let id = table.number("rocksdb.column.family.id").map(|id| id as u32).filter(|id| *id != i32::MAX as u32);
            let name = table.text("rocksdb.column.family.name").filter(|name| !name.is_empty());
            match id.or(self.manifest.owners.get(&number).copied()).or((stored.names().len() == 1).then_some(0)) {
                Some(id) => tables.push((number, id, name, table.global_sequence() == Some(0))),
                None => strays.push((number, !table.blocks.is_empty())),
            }
        }
        let remains = self.manifest.clone();
        let named = tables.iter().filter_map(|(_, id, name, _)| Some((*id, name.clone()?))).collect();
        self.manifest = guess_families(&remains, &self.catalog, stored, &named, &source.logs)?;
        for (number, id, _, is_ageless) in tables {
            let Some(family) = self.manifest.families.get_mut(&id) else { continue };
            let named = remains.families.get(&id).and_then(|family| family.tables.get(&number));
            family.tables.insert(number, named.cloned().unwrap_or_default());
            if is_ageless && named.is_none() {
                let (table, family) = (table_name(number), &family.name);
                self.report.warnings.push(format!(
                    "Nothing says when {table} was ingested into {family:?}, so values that it replaced may have come back."
                ));
            }
        }
        strays.into_iter().for_each(|(number, has_rows)| self.adopt(number, has_rows));
        if !folder::numbered(&source.folder, FileKind::Blob)?.is_empty() {
            self.obstacle = Some("Without the MANIFEST, the values in its blob files would be lost".into());
        }
        self.report.warnings.push(
            "The MANIFEST was rebuilt from the tables. If a compaction was under way at the last stop, deleted keys may have \
             come back. In a family with merge, the last merges may have been applied twice."
                .into(),
        );
        Ok(())
    }

    /// An ingested table does not name its family, and a cut one no longer does. Its rows get a family of their own.
    fn adopt(&mut self, number: u64, has_rows: bool) {
        let file = table_name(number);
        self.report.damaged(&file, "nothing says which family it belongs to");
        if has_rows {
            let name = format!("recovered-{file}");
            self.report
                .warnings
                .push(format!("The rows of {file} are in the new family {name:?}. Copy them to their own."));
            self.manifest.max_family += 1;
            let tables = [(number, TableFile::default())].into();
            self.manifest.families.insert(self.manifest.max_family, FamilyFiles { name, tables, ..Default::default() });
        }
        self.report.losses.push(Loss { file, older_values: true, ..Default::default() });
    }

    fn check_options(&mut self, source: &Source, stored: &StoredOptions) -> Result<()> {
        if self.catalog.families.is_empty() && source.folder.join(catalog::FILE).exists() {
            self.report.damaged(catalog::FILE, "it cannot be read");
        }
        let families = || self.manifest.families.values();
        match folder::numbered(&source.folder, FileKind::Options)?.pop() {
            // Old versions of RocksDB write none.
            None if self.catalog.families.is_empty() => {}
            None => self.report.damaged("OPTIONS", "it is missing"),
            Some((number, file)) => {
                let is_text = or_missing(fs::read(file))?.is_none_or(|bytes| {
                    String::from_utf8(bytes).is_ok_and(|text| text.ends_with('\n') && !text.contains('\0'))
                });
                // A family that a crash caught in the making has no id in the catalog yet, and may have no options.
                let is_settled = |name: &str| self.catalog.find(name).is_none_or(|entry| entry.id.is_some());
                if !is_text
                    || families().any(|family| is_settled(&family.name) && !stored.has_table_options(&family.name))
                {
                    self.are_options_whole = false;
                    self.report.damaged(&format!("OPTIONS-{number:06}"), "part of it is missing or is not text");
                }
            }
        }
        if !self.report.damage.is_empty() {
            let is_unknown = |name: &str| {
                self.catalog.find(name).is_none() && (!self.are_options_whole || stored.family(name).is_none())
            };
            let warning = |name| {
                format!("No file records the options of the family {name:?}. If it had ttl or merge, restore a backup.")
            };
            self.report
                .warnings
                .extend(families().map(|family| &family.name).filter(|name| is_unknown(name)).map(warning));
        }
        Ok(())
    }

    /// Says what a repair does.
    pub fn plan(&mut self) {
        let steps = &mut self.report.steps;
        steps.push("Keep the original files in a folder inside the database's".into());
        steps.extend(
            self.salvage
                .iter()
                .map(|number| format!("Rewrite {} from the blocks that can be read", table_name(*number))),
        );
        steps.push(match self.is_manifest_whole {
            true => "Write a new MANIFEST, CURRENT and OPTIONS".into(),
            false => "Write a new MANIFEST, CURRENT and OPTIONS, and merge the tables of each family".into(),
        });
        steps.push("Apply every write in the log that can be read".into());
    }
}

/// A file may be lost, or a writer may have just removed it.
pub fn or_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}
