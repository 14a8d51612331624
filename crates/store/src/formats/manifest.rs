//! The MANIFEST: a log of edits, each a list of tagged fields, that add up to the families and their files.

use std::{collections::BTreeMap, fs::File, io, path::Path};

use super::{
    coding::{Input, write_bytes, write_varint},
    log::{self, Entry, LogReader},
};
use crate::folder::FileName;

const COMPARATOR: u64 = 1;
const LOG_NUMBER: u64 = 2;
const NEXT_FILE: u64 = 3;
const LAST_SEQUENCE: u64 = 4;
const NEW_TABLE: u64 = 103;
const FAMILY: u64 = 200;
const ADD_FAMILY: u64 = 201;
const MAX_FAMILY: u64 = 203;
const NEW_BLOB: u64 = 400;
const BLOB_GARBAGE: u64 = 401;
/// A field with this bit has a length, and may be passed over.
const IGNORABLE: u64 = 1 << 13;

const END_OF_TABLE: u64 = 1;
const OLDEST_BLOB: u64 = 4;
const EPOCH: u64 = 13;

#[derive(Clone, Default)]
pub struct TableFile {
    pub level: u64,
    pub size: u64,
    pub smallest: Vec<u8>,
    pub largest: Vec<u8>,
    pub sequences: (u64, u64),
    pub oldest_blob: Option<u64>,
    /// What orders the tables of level 0.
    pub epoch: Option<u64>,
    /// Known only from the table itself.
    pub is_ingested: bool,
}

#[derive(Clone, Default)]
pub struct BlobFile {
    /// Each is a count and a size.
    pub total: (u64, u64),
    pub garbage: (u64, u64),
}

#[derive(Clone, Default)]
pub struct FamilyFiles {
    pub name: String,
    pub comparator: Option<Vec<u8>>,
    /// Its writes in earlier logs are in its tables.
    pub log_number: u64,
    pub tables: BTreeMap<u64, TableFile>,
    pub blobs: BTreeMap<u64, BlobFile>,
}

#[derive(Clone, Default)]
pub struct Manifest {
    pub families: BTreeMap<u32, FamilyFiles>,
    pub next_file: u64,
    pub last_sequence: u64,
    pub max_family: u32,
    /// The number in the file's own name.
    pub number: u64,
    /// The family of each table that it has ever named, deleted ones included.
    pub owners: BTreeMap<u64, u32>,
}

impl Manifest {
    /// Gives what its readable edits add up to, and whether those are all. An edit cut short is what a crash leaves.
    pub fn read(path: &Path) -> io::Result<(Self, bool)> {
        let name = path.file_name().and_then(|name| FileName::parse(name.to_str()?));
        let mut manifest = Self { number: name.map_or(u64::MAX, |name| name.number), ..Default::default() };
        manifest.families.insert(0, FamilyFiles { name: "default".into(), ..Default::default() });
        let (mut reader, mut is_whole) = (LogReader::new(File::open(path)?), true);
        while let Some(entry) = reader.read()? {
            is_whole &= matches!(entry, Entry::Record(edit) if manifest.apply(Input(&edit)).is_some());
        }
        for family in manifest.families.values_mut() {
            let oldest = family.tables.values().filter_map(|table| table.oldest_blob).min().unwrap_or(u64::MAX);
            family.blobs.retain(|number, blob| *number >= oldest && blob.garbage.0 < blob.total.0);
        }
        let is_whole = is_whole && manifest.next_file > 0;
        Ok((manifest, is_whole))
    }

    fn apply(&mut self, mut input: Input) -> Option<()> {
        // The field that names the family may come after those about it.
        let (mut id, mut edit, mut deleted, mut is_drop) = (0, FamilyFiles::default(), Vec::new(), false);
        let mut name = None;
        while !input.0.is_empty() {
            match input.varint()? {
                COMPARATOR => edit.comparator = Some(input.bytes()?.to_vec()),
                LOG_NUMBER => edit.log_number = input.varint()?,
                NEXT_FILE => self.next_file = input.varint()?,
                LAST_SEQUENCE => self.last_sequence = self.last_sequence.max(input.varint()?),
                5 => _ = (input.varint()?, input.bytes()?),
                6 => deleted.push((input.varint()?, input.varint()?).1),
                9 | 10 | 300 => _ = input.varint()?,
                tag @ (7 | 100 | 102 | NEW_TABLE) => edit.tables.extend([table(tag, &mut input)?]),
                FAMILY => id = input.varint()?.try_into().ok()?,
                ADD_FAMILY => name = Some(String::from_utf8_lossy(input.bytes()?).into_owned()),
                202 => is_drop = true,
                MAX_FAMILY => self.max_family = self.max_family.max(input.varint()?.try_into().ok()?),
                tag @ (NEW_BLOB | BLOB_GARBAGE) => {
                    let blob = edit.blobs.entry(input.varint()?).or_default();
                    *(if tag == NEW_BLOB { &mut blob.total } else { &mut blob.garbage }) =
                        (input.varint()?, input.varint()?);
                    if tag == NEW_BLOB {
                        _ = (input.bytes()?, input.bytes()?);
                    }
                    while input.varint()? != 0 {
                        input.bytes()?;
                    }
                }
                tag if tag & IGNORABLE != 0 => _ = input.bytes()?,
                _ => return None,
            }
        }
        self.max_family = self.max_family.max(id);
        self.owners.extend(edit.tables.keys().map(|number| (*number, id)));
        if is_drop {
            return self.families.remove(&id).map(drop);
        }
        if let Some(name) = name {
            self.families.entry(id).or_default().name = name;
        }
        let family = self.families.get_mut(&id)?;
        family.comparator = edit.comparator.or(family.comparator.take());
        family.log_number = family.log_number.max(edit.log_number);
        deleted.iter().for_each(|number| _ = family.tables.remove(number));
        family.tables.extend(edit.tables);
        for (number, BlobFile { total, garbage }) in edit.blobs {
            let blob = family.blobs.entry(number).or_default();
            blob.total = blob.total.max(total);
            blob.garbage = (blob.garbage.0.saturating_add(garbage.0), blob.garbage.1.saturating_add(garbage.1));
        }
        Some(())
    }

    /// Writes one edit for each family's name, and one for its files.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let numbers =
            |edit: &mut Vec<u8>, numbers: &[u64]| numbers.iter().for_each(|number| write_varint(edit, *number));
        let mut edits = Vec::new();
        for (&id, family) in &self.families {
            let mut edit = Vec::new();
            numbers(&mut edit, &[FAMILY, id.into(), COMPARATOR]);
            write_bytes(&mut edit, family.comparator.as_deref().unwrap_or(b"leveldb.BytewiseComparator"));
            if id != 0 {
                numbers(&mut edit, &[ADD_FAMILY]);
                write_bytes(&mut edit, family.name.as_bytes());
            }
            edits.push(std::mem::take(&mut edit));

            numbers(&mut edit, &[FAMILY, id.into(), LOG_NUMBER, family.log_number, NEXT_FILE, self.next_file]);
            numbers(&mut edit, &[LAST_SEQUENCE, self.last_sequence, MAX_FAMILY, self.max_family.into()]);
            for (&number, table) in &family.tables {
                numbers(&mut edit, &[NEW_TABLE, table.level, number, table.size]);
                write_bytes(&mut edit, &table.smallest);
                write_bytes(&mut edit, &table.largest);
                numbers(&mut edit, &[table.sequences.0, table.sequences.1]);
                for (tag, value) in [(OLDEST_BLOB, table.oldest_blob), (EPOCH, table.epoch)] {
                    let mut field = Vec::new();
                    if let Some(value) = value {
                        write_varint(&mut field, value);
                        write_varint(&mut edit, tag);
                        write_bytes(&mut edit, &field);
                    }
                }
                numbers(&mut edit, &[END_OF_TABLE]);
            }
            for (&number, BlobFile { total, garbage }) in &family.blobs {
                numbers(&mut edit, &[NEW_BLOB, number, total.0, total.1, 0, 0, 0]);
                if garbage.0 > 0 {
                    numbers(&mut edit, &[BLOB_GARBAGE, number, garbage.0, garbage.1, 0]);
                }
            }
            edits.push(edit);
        }
        std::fs::write(path, log::encode(&edits))
    }
}

fn table(tag: u64, input: &mut Input) -> Option<(u64, TableFile)> {
    let (level, number) = (input.varint()?, input.varint()?);
    if tag == 102 {
        input.varint()?;
    }
    let (size, smallest, largest) = (input.varint()?, input.bytes()?.to_vec(), input.bytes()?.to_vec());
    let sequences = if tag == 7 { (0, 0) } else { (input.varint()?, input.varint()?) };
    let mut table = TableFile { level, size, smallest, largest, sequences, ..Default::default() };
    while let Some(field) =
        if tag == NEW_TABLE { Some(input.varint()?).filter(|field| *field != END_OF_TABLE) } else { None }
    {
        let value = Input(input.bytes()?).varint();
        match field {
            OLDEST_BLOB => table.oldest_blob = value,
            EPOCH => table.epoch = value,
            _ => {}
        }
    }
    Some((number, table))
}
