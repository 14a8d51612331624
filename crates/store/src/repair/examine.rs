//! Reads a whole database, and says what is damaged and what that costs.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs, io,
    path::Path,
};

use super::{
    Progress, Source,
    layout::{guess_families, read_logs, read_manifest},
    report::{Loss, Report},
};
use crate::{
    Code, Result, Settings,
    batch::{HEADER, Kind, Record, Records, numbers},
    catalog::{self, Catalog},
    folder::{self, FileKind},
    formats::{
        blob,
        coding::{sequence_of, table_order, user_key},
        manifest::{Manifest, TableFile},
        table::Table,
    },
    log::Entry,
    settings::MERGE,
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
    let (manifest, is_manifest_whole) = read_manifest(source, &catalog, &mut report)?;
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
        let mut tables = Vec::new();
        for (number, file) in folder::numbered(&source.folder, FileKind::Table)? {
            let table = Table::open(&file)?;
            let id = table.number("rocksdb.column.family.id").map(|id| id as u32).filter(|id| *id != i32::MAX as u32);
            let in_remains = self.manifest.families.iter().find(|(_, family)| family.tables.contains_key(&number));
            match id.or(in_remains.map(|(id, _)| *id)).or((stored.names().len() == 1).then_some(0)) {
                Some(id) => {
                    tables.push((number, id, table.text("rocksdb.column.family.name").filter(|name| !name.is_empty())))
                }
                None => {
                    self.report.damaged(&table_name(number), "nothing says which family it belongs to");
                    self.report.losses.push(Loss {
                        file: table_name(number),
                        older_values: true,
                        ..Default::default()
                    });
                }
            }
        }
        let named = tables.iter().filter_map(|(_, id, name)| Some((*id, name.clone()?))).collect();
        self.manifest = guess_families(&self.manifest, &self.catalog, stored, &named, &source.logs)?;
        for (number, id, _) in tables {
            self.manifest.families.get_mut(&id).map(|family| family.tables.insert(number, TableFile::default()));
        }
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
                let is_text =
                    String::from_utf8(fs::read(file)?).is_ok_and(|text| text.ends_with("\n") && !text.contains('\0'));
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

    fn check_tables(&mut self, source: &Source, verified: &mut Verified, progress: Progress) -> Result<()> {
        let mut done = 0;
        for (id, family) in self.manifest.families.clone() {
            let mut tables = BTreeMap::new();
            let first_loss = self.report.losses.len();
            for (&number, named) in &family.tables {
                let file = source.folder.join(table_name(number));
                let flaws = self.report.damage.len();
                let is_known_whole = self.is_manifest_whole && verified.contains(&number);
                let table = if is_known_whole {
                    Some(named.clone())
                } else {
                    self.check_table(&file, number, named, &family.name)?
                };
                tables.extend(table.map(|table| (number, table)));
                verified.extend(Some(number).filter(|_| self.report.damage.len() == flaws));
                done += file.metadata().map_or(0, |file| file.len());
                progress(done as f64 / self.report.bytes.max(done + 1) as f64);
            }
            for loss in &mut self.report.losses[first_loss..] {
                let overlaps = |table: &TableFile| {
                    loss.from.as_deref().is_none_or(|from| from <= user_key(&table.largest))
                        && loss.to.as_deref().is_none_or(|to| user_key(&table.smallest) <= to)
                };
                loss.older_values =
                    tables.iter().any(|(number, table)| table_name(*number) != loss.file && overlaps(table));
            }
            for (&number, blob) in &family.blobs {
                let name = format!("{number:06}.blob");
                if verified.contains(&number)
                    || or_missing(blob::is_whole(&source.folder.join(&name), blob.total.0))? == Some(true)
                {
                    verified.insert(number);
                    continue;
                }
                self.report.damaged(&name, "it is missing, or a value in it is damaged");
                self.obstacle = Some(format!("The blob file {name} is damaged, and blob files cannot be mended"));
            }
            self.manifest.families.entry(id).or_default().tables = tables;
        }
        Ok(())
    }

    /// Gives what the MANIFEST is to say of the table, unless nothing is left of it.
    fn check_table(&mut self, file: &Path, number: u64, named: &TableFile, family: &str) -> Result<Option<TableFile>> {
        let name = table_name(number);
        let edge = |key: &[u8]| self.is_manifest_whole.then(|| user_key(key).to_vec());
        let (first, last) = (edge(&named.smallest), edge(&named.largest));
        let loss = |from, to| Loss { file: name.clone(), family: Some(family.into()), from, to, ..Default::default() };
        let Some(table) = or_missing(Table::open(file))? else {
            self.report.damaged(&name, "it is missing");
            self.report.losses.push(loss(first, last));
            return Ok(None);
        };
        let bad_blocks = table
            .blocks
            .iter()
            .try_fold(0, |bad, block| table.stored(*block).map(|it| bad + u64::from(it.is_none())))?;
        let flaw = match table.flaw {
            Some(flaw) => Some(flaw.to_owned()),
            None if bad_blocks > 0 => {
                Some(format!("{bad_blocks} of its {} blocks of rows cannot be read", table.blocks.len()))
            }
            None if self.is_manifest_whole && table.size != named.size => Some("its size has changed".into()),
            None => (!table.are_others_whole()?).then(|| "its filter is damaged".into()),
        };
        if flaw.is_none() && self.is_manifest_whole {
            return Ok(Some(named.clone()));
        }
        if let Some(flaw) = flaw {
            self.report.damaged(&name, flaw);
            self.salvage.insert(number);
        }

        let mut extent = Extent::default();
        // The key before the damage, while there is damage that no good row has followed yet.
        let (mut last_good, mut is_in_gap) = (first, false);
        for block in &table.blocks {
            let Some(stored) = table.stored(*block)? else {
                is_in_gap = true;
                continue;
            };
            let unknown = || {
                Code::Unsupported.because(format!("The table {name} has blocks of a form that only RocksDB can read."))
            };
            let rows = table.rows(&stored).ok_or_else(unknown)?;
            if let Some((key, _)) = rows.first().filter(|_| std::mem::take(&mut is_in_gap)) {
                self.report.losses.push(loss(last_good.take(), Some(user_key(key).to_vec())));
            }
            last_good = rows.last().map(|(key, _)| user_key(key).to_vec());
            rows.iter().for_each(|(key, _)| extent.add(key, sequence_of(key)));
        }
        if is_in_gap || table.is_partial && (last.is_none() || last_good < last || extent.0.is_none()) {
            self.report.losses.push(loss(last_good, last));
        }
        if table.is_partial {
            self.report
                .warnings
                .push(format!("Any range deletes in {name} may be lost, so keys that they hid may have come back."));
        }
        for (start, end) in &table.range_deletes {
            extent.add(start, sequence_of(start));
            extent.add(&[end, &b"\x0f\xff\xff\xff\xff\xff\xff\xff"[..]].concat(), sequence_of(start));
        }
        Ok(extent.0.map(|extent| if self.is_manifest_whole { named.clone() } else { as_found(extent, &table) }))
    }

    fn check_logs(&mut self, source: &Source, stored: &StoredOptions) -> Result<()> {
        if !source.logs.is_dir() {
            self.report.damaged(&source.logs.to_string_lossy(), "the folder of the log is missing");
            self.report.losses.push(Loss {
                file: source.logs.to_string_lossy().into(),
                older_values: true,
                ..Default::default()
            });
        }
        let (mut next, mut damage, mut merged) = (None::<u64>, None::<(u64, u64, bool)>, BTreeSet::new());
        let report = &mut self.report;
        let mut lose = |(log, at, _): (u64, u64, bool), writes| {
            report.damaged(&format!("{log:06}.log"), format!("it cannot be read from byte {at}"));
            report.losses.push(Loss {
                file: format!("{log:06}.log"),
                writes,
                older_values: true,
                ..Default::default()
            });
        };
        read_logs(&source.logs, |log, entry, reader| {
            match entry {
                Entry::Damage(at) => damage.get_or_insert((log, at, false)).2 |= reader.skipped_a_record(at),
                Entry::Record(batch) => {
                    let Some((first, end)) = numbers(&batch) else { return Ok(()) };
                    damage.take().inspect(|damage| lose(*damage, next.map(|next| first.saturating_sub(next))));
                    next = Some(end);
                    let operations = Records(&batch[HEADER..]).flatten();
                    merged.extend(operations.filter_map(|it| match it {
                        Record::Operation(operation) if operation.kind == Kind::Merge => Some(operation.family),
                        _ => None,
                    }));
                }
            }
            Ok(())
        })?;
        // Damage at the very end, with no whole record after it, is what a crash leaves.
        damage.filter(|damage| damage.2).inspect(|damage| lose(*damage, None));
        self.manifest.last_sequence = self.manifest.last_sequence.max(next.unwrap_or(0).saturating_sub(1));

        for family in merged.iter().filter_map(|id| self.manifest.families.get(id)) {
            let settings: Settings =
                stored.family(&family.name).unwrap_or_default().with(&self.catalog.settings(&family.name));
            if settings.get(MERGE).is_none() {
                self.obstacle = Some(format!(
                    "Its log has merges for the family {:?}, whose operator no file records",
                    family.name
                ));
            }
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

fn or_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

/// The least and the greatest of some keys and of their sequence numbers.
#[derive(Default)]
struct Extent(Option<TableFile>);

impl Extent {
    fn add(&mut self, key: &[u8], sequence: u64) {
        let start = || TableFile {
            smallest: key.into(),
            largest: key.into(),
            sequences: (sequence, sequence),
            ..Default::default()
        };
        let extent = self.0.get_or_insert_with(start);
        extent.sequences = (extent.sequences.0.min(sequence), extent.sequences.1.max(sequence));
        if table_order(key) < table_order(&extent.smallest) {
            key.clone_into(&mut extent.smallest);
        } else if table_order(key) > table_order(&extent.largest) {
            key.clone_into(&mut extent.largest);
        }
    }
}

/// A table's entry for level 0, made from its rows.
fn as_found(mut extent: TableFile, table: &Table) -> TableFile {
    if let Some(sequence) = table.global_sequence() {
        (extent.sequences, extent.is_ingested) = ((sequence, sequence), true);
        [&mut extent.smallest, &mut extent.largest].into_iter().for_each(|key| renumber(key, sequence));
    }
    TableFile { size: table.size, ..extent }
}

/// Gives a key of an ingested table the sequence number that it is read with.
pub fn renumber(key: &mut [u8], sequence: u64) {
    if sequence_of(key) == 0
        && let Some(tail) = key.last_chunk_mut()
    {
        *tail = (u64::from_le_bytes(*tail) | sequence << 8).to_le_bytes();
    }
}
