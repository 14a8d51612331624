//! Builds the repaired database in a draft folder, from the originals.

use std::{fs, path::Path};

use rocksdb::{BottommostLevelCompaction, ColumnFamilyDescriptor, CompactOptions, DB, WriteBatch, WriteOptions};

use super::{
    Progress, Source,
    examine::{Examination, table_name},
    link_or_copy,
    logs::read_logs,
    tables::renumber,
};
use crate::{
    Code, OpenOptions, Result, Store,
    batch::{HEADER, Record, Records, numbers},
    folder::{self, FileKind, FileName},
    formats::{
        log::Entry,
        manifest::{FamilyFiles, Manifest, TableFile},
        table::Table,
        table_writer::PlainTable,
    },
    instance::Caches,
    plan::plan,
    settings::LOG_FOLDER,
};

pub fn rebuild(found: &Examination, originals: &Source, draft: &Path, progress: Progress) -> Result<()> {
    let manifest = lay_out(found, originals, draft)?;
    progress(0.6);
    let mut catalog = found.catalog.clone();
    catalog.record(draft, "default", Some(0), &[(LOG_FOLDER, "")].iter().collect())?;
    let options = folder::numbered(&originals.folder, FileKind::Options)?.pop().filter(|_| found.are_options_whole);
    let restore_options = || -> Result<()> {
        folder::numbered(draft, FileKind::Options)?.into_iter().try_for_each(|(_, file)| fs::remove_file(file))?;
        Ok(options
            .iter()
            .try_for_each(|(number, file)| fs::copy(file, draft.join(format!("OPTIONS-{number:06}"))).map(drop))?)
    };
    restore_options()?;

    let db = open_still(draft)?;
    if !found.is_manifest_whole {
        merge_tables(&db, &manifest)?;
    }
    progress(0.8);
    replay(&db, found, &originals.logs)?;
    drop(db);

    // An ordinary open proves the result, and leaves the OPTIONS file that it should have.
    restore_options()?;
    Store::open(draft, &OpenOptions::default())?.close();
    progress(1.0);
    Ok(())
}

/// Puts the tables and blobs in place, under a new MANIFEST.
fn lay_out(found: &Examination, originals: &Source, draft: &Path) -> Result<Manifest> {
    let mut manifest = found.manifest.clone();
    let highest = originals.files()?.iter().filter_map(|(name, _)| FileName::parse(name)).map(|name| name.number).max();
    let manifest_number = manifest.next_file.max(highest.unwrap_or(0) + 1);
    manifest.next_file = manifest_number + 1;

    for (&id, family) in &mut manifest.families {
        let mut tables = Vec::new();
        for (number, mut table) in std::mem::take(&mut family.tables) {
            let original = originals.folder.join(table_name(number));
            if found.salvage.contains(&number) {
                // A new number, so that a backup never takes it for the file that it has already.
                table.size = salvage(&original, &draft.join(table_name(manifest.next_file)), &table, id, family)?;
                tables.push((manifest.next_file, table));
                manifest.next_file += 1;
            } else {
                link_or_copy(&original, &draft.join(table_name(number)))?;
                tables.push((number, table));
            }
        }
        if !found.is_manifest_whole {
            tables.sort_by_key(|(number, table)| (table.sequences.1, *number));
            tables.iter_mut().zip(1..).for_each(|((_, table), epoch)| table.epoch = Some(epoch));
        }
        manifest.last_sequence =
            tables.iter().map(|(_, table)| table.sequences.1).fold(manifest.last_sequence, u64::max);
        family.tables = tables.into_iter().collect();
        for name in family.blobs.keys().map(|number| format!("{number:06}.blob")) {
            link_or_copy(&originals.folder.join(&name), &draft.join(&name))?;
        }
        family.log_number = manifest_number;
    }
    let name = format!("MANIFEST-{manifest_number:06}");
    manifest.write(&draft.join(&name))?;
    folder::write_atomically(draft, "CURRENT", format!("{name}\n").as_bytes())?;
    Ok(manifest)
}

/// Gives the size of the new table.
fn salvage(from: &Path, to: &Path, named: &TableFile, id: u32, family: &FamilyFiles) -> Result<u64> {
    let (mut table, mut plain) = (Table::open(from)?, PlainTable::create(to)?);
    // Only an ingested table has keys that say 0 where the MANIFEST says more.
    let global = if named.sequences.0 == named.sequences.1 { named.sequences.0 } else { 0 };
    for block in &table.blocks {
        let mut rows = table.stored(*block)?.and_then(|stored| table.rows(&stored)).unwrap_or_default();
        rows.iter_mut().for_each(|(key, _)| renumber(key, global));
        plain.add(&rows)?;
    }
    table.range_deletes.iter_mut().for_each(|(key, _)| renumber(key, global));
    Ok(plain.finish(&table.range_deletes, id, &family.name)?)
}

/// Opens with no compactions of its own: one that took only some of the unordered tables could keep an older value.
fn open_still(draft: &Path) -> Result<DB> {
    let (plan, caches) = (plan(draft, &OpenOptions::default(), false)?, Caches::new(32 << 20));
    let mut families = Vec::new();
    for (name, settings) in &plan.families {
        let mut options = settings.options(&caches.blocks)?;
        options.set_disable_auto_compactions(true);
        families.push((name, options));
    }
    let database = families.first().map(|(_, options)| options.clone()).unwrap_or_default();
    Ok(DB::open_cf_descriptors(
        &database,
        draft,
        families.into_iter().map(|(name, it)| ColumnFamilyDescriptor::new(name, it)),
    )?)
}

/// A point read trusts the order of the tables, which is lost. A compaction goes by each row's sequence number.
fn merge_tables(db: &DB, manifest: &Manifest) -> Result<()> {
    let mut options = CompactOptions::default();
    options.set_bottommost_level_compaction(BottommostLevelCompaction::ForceOptimized);
    for handle in manifest.families.values().filter_map(|family| db.cf_handle(&family.name)) {
        db.compact_range_cf_opt(&handle, None::<&[u8]>, None::<&[u8]>, &options);
        if db.property_int_value_cf(&handle, "rocksdb.background-errors")?.is_some_and(|errors| errors > 0) {
            db.write(WriteBatch::new())?;
            return Err(Code::Io.because("The tables could not be merged. Make room on the disk, and try again."));
        }
    }
    Ok(())
}

/// Applies the writes in the logs that no table has, under new sequence numbers, and flushes them.
fn replay(db: &DB, found: &Examination, logs: &Path) -> Result<()> {
    let families = &found.manifest.families;
    let newest = |family: &FamilyFiles| {
        family.tables.values().filter(|table| !table.is_ingested).map(|table| table.sequences.1).max()
    };
    let flushed: std::collections::BTreeMap<_, _> =
        families.iter().map(|(id, family)| (*id, newest(family).unwrap_or(0))).collect();
    let mut options = WriteOptions::default();
    options.disable_wal(true);
    read_logs(logs, |log, entry, _| {
        let Entry::Record(batch) = entry else { return Ok(()) };
        let Some((first, _)) = numbers(&batch) else { return Ok(()) };
        let (mut kept, mut count, mut sequence) = (vec![0; HEADER], 0_u32, first);
        for record in Records(&batch[HEADER..]) {
            let Record::Operation(operation) = record? else { continue };
            let is_new = |family: &FamilyFiles| {
                log >= family.log_number
                    && (found.is_manifest_whole || Some(&sequence) > flushed.get(&operation.family))
            };
            if families.get(&operation.family).is_some_and(is_new) {
                operation.write(&mut kept);
                count += 1;
            }
            sequence += 1;
        }
        kept[8..HEADER].copy_from_slice(&count.to_le_bytes());
        Ok(db.write_opt(WriteBatch::from_data(&kept), &options)?)
    })?;
    Ok(families.values().filter_map(|family| db.cf_handle(&family.name)).try_for_each(|handle| db.flush_cf(&handle))?)
}
