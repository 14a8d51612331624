//! Finds out which families and files a database has: from its MANIFEST, or else from the files themselves.

use std::{collections::BTreeSet, fs, fs::File, path::Path};

use super::{Source, logs::read_logs, report::Report};
use crate::{
    Error, Result,
    batch::{HEADER, Record, Records},
    catalog::Catalog,
    folder::{self, FileKind},
    formats::{
        coding::Input,
        log::{Entry, LogReader},
        manifest::{FamilyFiles, Manifest},
        table::Table,
    },
    stored_options::StoredOptions,
};

/// The MANIFEST's account, and whether it can be trusted.
pub fn read_manifest(
    source: &Source,
    catalog: &Catalog,
    stored: &StoredOptions,
    report: &mut Report,
) -> Result<(Manifest, bool)> {
    let manifests = folder::numbered(&source.folder, FileKind::Manifest)?;
    let name_of = |file: &Path| file.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let current = fs::read(source.folder.join("CURRENT")).ok();
    let named = current.as_deref().and_then(|text| str::from_utf8(text.strip_suffix(b"\n")?).ok()).map(str::trim_end);
    let chosen = manifests.iter().find(|(_, file)| Some(&*name_of(file)) == named);
    match named.filter(|name| folder::FileName::parse(name).is_some_and(|name| name.kind == FileKind::Manifest)) {
        _ if chosen.is_some() => {}
        Some(name) => report.damaged(name, "it is missing"),
        None => {
            report.damaged("CURRENT", if current.is_some() { "it does not name a MANIFEST" } else { "it is missing" })
        }
    }
    let Some((_, file)) = chosen.or(manifests.last()) else { return Ok((Manifest::default(), false)) };
    let (manifest, is_whole) = Manifest::read(file)?;
    let flaw = if !is_whole {
        Some("part of it cannot be read")
    } else if lacks_a_drop(&manifest, source, catalog, stored)? {
        Some("it is cut short, and names a family that was dropped")
    } else {
        is_stale(&manifest, source, catalog)?.then_some("it is cut short, and lacks the newest files")
    };
    flaw.inspect(|flaw| report.damaged(&name_of(file), *flaw));
    Ok((manifest, flaw.is_none()))
}

/// Whether it has a family that neither the catalog nor a later, complete OPTIONS file has.
fn lacks_a_drop(manifest: &Manifest, source: &Source, catalog: &Catalog, stored: &StoredOptions) -> Result<bool> {
    let is_gone = |family: &FamilyFiles| catalog.find(&family.name).is_none() && stored.family(&family.name).is_none();
    let Some((number, file)) = folder::numbered(&source.folder, FileKind::Options)?.pop() else { return Ok(false) };
    Ok(manifest.families.values().any(is_gone)
        && number >= manifest.next_file
        && !catalog.families.is_empty()
        && catalog.families.iter().all(|entry| stored.has_table_options(&entry.name))
        && fs::read(file)?.ends_with(b"\n"))
}

/// RocksDB takes a MANIFEST that has been cut for an older one, and deletes the tables that it does not name.
pub fn refuse_stale_manifest(path: &Path, logs: &Path, catalog: &Catalog) -> Result<()> {
    let Ok(name) = fs::read_to_string(path.join("CURRENT")) else { return Ok(()) };
    match Manifest::read(&path.join(name.trim_end())) {
        Ok((manifest, true)) if is_stale(&manifest, &Source { folder: path.into(), logs: logs.into() }, catalog)? => {
            Err(Error::damaged(format!("{} is cut short, and lacks the newest files", name.trim_end())))
        }
        _ => Ok(()),
    }
}

/// Whether something has happened that the MANIFEST does not know of. A crash also leaves tables that it does not name,
/// but their rows are in the log or in tables that it does.
fn is_stale(manifest: &Manifest, source: &Source, catalog: &Catalog) -> Result<bool> {
    if catalog.families.iter().any(|entry| entry.id.is_some_and(|id| id > manifest.max_family)) {
        return Ok(true);
    }
    let present = folder::numbered(&source.folder, FileKind::Table)?;
    let numbers: BTreeSet<_> = present.iter().map(|(number, _)| *number).collect();
    // A table older than the MANIFEST may be one that an earlier MANIFEST has deleted.
    let first_new = manifest.next_file.min(manifest.number);
    for (number, file) in
        present.iter().filter(|(number, _)| *number >= first_new && !manifest.owners.contains_key(number))
    {
        let Ok(Some(table)) = Table::open_whole(file) else { continue };
        let family = table.number("rocksdb.column.family.id").and_then(|id| manifest.families.get(&(id as u32)));
        let (Some(family), None) = (family, table.global_sequence()) else { continue };
        let newest_named = family.tables.values().map(|named| named.sequences.1).max().unwrap_or(0);
        let was_flushed = match table.number("rocksdb.key.largest.seqno") {
            // Only a compaction sets sequence numbers to 0, and it needs tables to work on.
            Some(0) => family.tables.is_empty(),
            Some(newest) => {
                let oldest = table.number("rocksdb.key.smallest.seqno").unwrap_or(newest).min(newest);
                newest > newest_named && first_logged(&source.logs)?.is_none_or(|first| first > oldest)
            }
            None => false,
        };
        if was_flushed || family.tables.range(..number).any(|(named, _)| !numbers.contains(named)) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn first_logged(logs: &Path) -> Result<Option<u64>> {
    for (_, log) in folder::numbered(logs, FileKind::Log)? {
        if let Ok(file) = File::open(log)
            && let Some(Entry::Record(batch)) = LogReader::new(file).read()?
        {
            return Ok(Input(&batch).u64());
        }
    }
    Ok(None)
}

/// The families without a MANIFEST, and with no files yet. `in_tables` has the ids and names that tables record.
pub fn guess_families(
    remains: &Manifest,
    catalog: &Catalog,
    stored: &StoredOptions,
    in_tables: &BTreeSet<(u32, String)>,
    logs: &Path,
) -> Result<Manifest> {
    let in_remains = remains.families.iter().map(|(id, family)| (*id, family.name.clone()));
    let in_catalog = catalog.families.iter().filter_map(|entry| Some((entry.id?, entry.name.clone())));
    // Either list is of the families that exist now. Any other has been dropped, whatever files it has left.
    let listed: Vec<_> = match catalog.families.is_empty() {
        true => stored.names().to_vec(),
        false => catalog.families.iter().map(|entry| entry.name.clone()).collect(),
    };
    let mut named = std::collections::BTreeMap::from([("default".to_owned(), 0)]);
    // A later source knows better, and of two families that have had one name, the later has the higher id.
    named.extend(in_remains.chain(in_tables.iter().cloned()).chain(in_catalog).map(|(id, name)| (name, id)));
    let mut max_family = named.values().copied().max().unwrap_or(0).max(remains.max_family);
    let known: BTreeSet<_> = named.values().copied().chain(in_tables.iter().map(|(id, _)| *id)).collect();
    named.retain(|name, id| *id == 0 || listed.is_empty() || listed.contains(name));

    let mut nameless = BTreeSet::new();
    read_logs(logs, |_, entry, _| {
        let Entry::Record(batch) = entry else { return Ok(()) };
        for record in Records(batch.get(HEADER..).unwrap_or_default()).flatten() {
            if let Record::Operation(operation) = record {
                max_family = max_family.max(operation.family);
                nameless.extend(Some(operation.family).filter(|id| !known.contains(id)));
            }
        }
        Ok(())
    })?;
    let idless: Vec<_> = listed.iter().filter(|name| !named.contains_key(*name)).cloned().collect();
    // OPTIONS lists families in the order of their ids. If that does not settle it, the rows are kept under a new name.
    if idless.len() == nameless.len() {
        named.extend(idless.into_iter().zip(nameless));
    } else {
        let are_dropped = !listed.is_empty() && idless.is_empty();
        named.extend(nameless.into_iter().filter(|_| !are_dropped).map(|id| (format!("recovered-{id}"), id)));
        for name in idless {
            max_family += 1;
            named.insert(name, max_family);
        }
    }
    let family = |(name, id): (String, u32)| {
        let FamilyFiles { comparator, log_number, .. } = remains.families.get(&id).cloned().unwrap_or_default();
        (id, FamilyFiles { name, comparator, log_number, ..Default::default() })
    };
    Ok(Manifest { families: named.into_iter().map(family).collect(), max_family, ..remains.clone() })
}
