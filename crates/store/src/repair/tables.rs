//! Checks the tables and blobs, and finds the ranges of keys that their damage costs.

use std::{collections::BTreeMap, path::Path};

use super::{
    Progress, Source,
    examine::{Examination, Verified, or_missing, table_name},
    report::Loss,
};
use crate::{
    Result,
    formats::{
        blob,
        coding::{sequence_of, table_order, user_key},
        manifest::TableFile,
        table::Table,
    },
};

impl Examination {
    pub(super) fn check_tables(&mut self, source: &Source, verified: &mut Verified, progress: Progress) -> Result<()> {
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
            let rows = table.stored(*block)?.map(|stored| table.rows(&stored));
            if matches!(rows, Some(None)) && table.flaw.is_none() {
                self.obstacle = Some(format!("The table {name} has blocks of a form that only RocksDB can read"));
            }
            let Some(rows) = rows.flatten() else {
                is_in_gap = true;
                continue;
            };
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
        Ok(extent.0.map(|extent| if self.is_manifest_whole { named.clone() } else { as_found(extent, &table, named) }))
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

/// A table's entry for level 0, made from its rows. `named` is what the remains of the MANIFEST say of it.
fn as_found(mut extent: TableFile, table: &Table, named: &TableFile) -> TableFile {
    if let Some(sequence) = table.global_sequence().map(|recorded| recorded.max(named.sequences.0)) {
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
