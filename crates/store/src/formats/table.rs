//! Reads what can be read of a table file.
//!
//! ```text
//! table  = data*  meta*  metaindex  footer              the metaindex names the index, the properties and the rest
//! footer = checksumKind:u8  handles:40  format:u32le  magic:u64le
//! ```

use std::{
    collections::BTreeMap,
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::Path,
};

use super::{
    block::{self, CRC32C, Checksum, Entries, Handle, TRAILER, XXH3},
    coding::{Input, sequence_of, table_order},
};

pub const MAGIC: u64 = 0x88e2_41b7_85f4_cff7;
pub const FOOTER: u64 = 53;
pub const PROPERTIES: &str = "rocksdb.properties";
pub const RANGE_DELETES: &str = "rocksdb.range_del";
const DATA_SIZE: &str = "rocksdb.data.size";
const GLOBAL_SEQUENCE: &str = "rocksdb.external_sst_file.global_seqno";
/// Without an index, how far the end of a block is looked for.
const LONGEST_SEARCH: u64 = 256 << 10;

pub struct Table {
    file: File,
    pub size: u64,
    checksum: Checksum,
    properties: BTreeMap<String, Vec<u8>>,
    dictionary: Vec<u8>,
    /// The data blocks, in order.
    pub blocks: Vec<Handle>,
    pub range_deletes: Entries,
    /// The first part other than a data block that is damaged.
    pub flaw: Option<&'static str>,
    /// Whether `blocks` may lack the last ones, and `range_deletes` some.
    pub is_partial: bool,
    others: Vec<Handle>,
}

impl Table {
    /// Fails only if the system does.
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut table = Self::unread(path)?;
        if let Err(flaw) = table.read_layout()? {
            table.flaw = Some(flaw);
            table.blocks = table.find_blocks()?;
            table.is_partial |= table.number(DATA_SIZE) != Some(table.blocks.last().map_or(0, |last| last.end()));
        }
        Ok(table)
    }

    /// Gives a table that has been written to its end, without searching one that has not.
    pub fn open_whole(path: &Path) -> io::Result<Option<Self>> {
        let mut table = Self::unread(path)?;
        Ok(table.read_layout()?.is_ok().then_some(table))
    }

    fn unread(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self {
            size: file.metadata()?.len(),
            file,
            checksum: Checksum { kind: XXH3, base: 0 },
            properties: BTreeMap::new(),
            dictionary: Vec::new(),
            blocks: Vec::new(),
            range_deletes: Vec::new(),
            flaw: None,
            is_partial: false,
            others: Vec::new(),
        })
    }

    fn read(&self, offset: u64, length: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(length.min(self.size.saturating_sub(offset)) as usize);
        if offset < self.size {
            (&self.file).seek(SeekFrom::Start(offset))?;
            (&self.file).take(length).read_to_end(&mut bytes)?;
        }
        Ok(bytes)
    }

    /// A block as it is stored, if its checksum holds.
    pub fn stored(&self, handle: Handle) -> io::Result<Option<Vec<u8>>> {
        let bytes =
            if handle.end() <= self.size { self.read(handle.offset, handle.size + TRAILER)? } else { Vec::new() };
        Ok(self.checksum.holds(&bytes, handle.offset).then_some(bytes))
    }

    fn block(&self, handle: Handle) -> io::Result<Option<Vec<u8>>> {
        Ok(self.stored(handle)?.and_then(|stored| block::decompress(&stored, &[])))
    }

    /// The rows of a stored data block.
    pub fn rows(&self, stored: &[u8]) -> Option<Entries> {
        let rows = block::entries(&block::decompress(stored, &self.dictionary)?)?;
        rows.iter().all(|(key, _)| key.len() >= 8).then_some(rows)
    }

    /// Whether the filters, and whatever else holds no rows, are intact.
    pub fn are_others_whole(&self) -> io::Result<bool> {
        self.others.iter().try_fold(true, |whole, handle| Ok(whole && self.stored(*handle)?.is_some()))
    }

    pub fn text(&self, property: &str) -> Option<String> {
        self.properties.get(property).map(|value| String::from_utf8_lossy(value).into())
    }

    pub fn number(&self, property: &str) -> Option<u64> {
        Input(self.properties.get(property)?).varint()
    }

    /// For an ingested table, whose keys all say 0: the sequence number that it records, or else 0.
    pub fn global_sequence(&self) -> Option<u64> {
        let is_ingested = self.properties.contains_key("rocksdb.external_sst_file.version");
        is_ingested.then(|| self.properties.get(GLOBAL_SEQUENCE).and_then(|value| Input(value).u64()).unwrap_or(0))
    }

    /// Sets the checksum, and gives the metaindex and, before format 6, the index.
    fn read_footer(&mut self, footer: &[u8]) -> Option<(Handle, Option<Handle>)> {
        let (&kind, rest) = footer.split_first()?;
        let (mut handles, mut tail) = (Input(rest.get(..40)?), Input(rest.get(40..)?));
        let format = tail.u32()?;
        if tail.u64()? != MAGIC || kind > XXH3 {
            return None;
        }
        if format < 6 {
            self.checksum = Checksum { kind, base: 0 };
            return Some((Handle::read(&mut handles)?, Some(Handle::read(&mut handles)?)));
        }
        let (_extended_magic, sum, base, size) =
            (handles.u32()?, handles.u32()?, handles.u32()?, handles.u32()?.into());
        self.checksum = Checksum { kind, base };
        let zeroed = [&footer[..5], &[0; 4], &footer[9..]].concat();
        let offset = (self.size - FOOTER).checked_sub(size + TRAILER)?;
        (kind == 0 || self.checksum.of(&zeroed, self.size - FOOTER) == sum).then_some((Handle { offset, size }, None))
    }

    fn read_layout(&mut self) -> io::Result<Result<(), &'static str>> {
        let footer = self.read(self.size.saturating_sub(FOOTER), FOOTER)?;
        let Some((metaindex, mut index)) = self.read_footer(&footer) else {
            return Ok(Err("its end is missing or damaged"));
        };
        let Some(named) = self.block(metaindex)?.and_then(|block| block::entries(&block)) else {
            return Ok(Err("its list of blocks is damaged"));
        };
        let mut split_filter = None;
        for (name, value) in named {
            let handle = Handle::read(&mut Input(&value)).unwrap_or_default();
            match &*String::from_utf8_lossy(&name) {
                "rocksdb.index" => index = Some(handle),
                "rocksdb.compression_dict" => match self.block(handle)? {
                    Some(dictionary) => self.dictionary = dictionary,
                    None => self.flaw = Some("its compression dictionary is damaged"),
                },
                name if name.starts_with("partitionedfilter.") => split_filter = Some(handle),
                PROPERTIES => self.properties = self.read_properties(handle)?.unwrap_or_default(),
                RANGE_DELETES => match self.block(handle)?.and_then(|block| block::entries(&block)) {
                    Some(deletes) => self.range_deletes = deletes,
                    None => (self.flaw, self.is_partial) = (Some("its range deletes are damaged"), true),
                },
                _ => self.others.push(handle),
            }
        }
        if self.properties.is_empty() {
            return Ok(Err("its properties are damaged"));
        }
        if let Some(filter) = split_filter {
            let parts = self.handles(filter, false)?;
            self.others.extend(parts.unwrap_or_default().into_iter().chain([filter]));
        }
        let blocks = index.map(|index| self.read_index(index)).transpose()?.flatten();
        Ok(blocks.map(|blocks| self.blocks = blocks).ok_or("its index is damaged"))
    }

    fn read_properties(&self, handle: Handle) -> io::Result<Option<BTreeMap<String, Vec<u8>>>> {
        let mut stored = self.read(handle.offset, handle.size.saturating_add(TRAILER))?;
        let Some(entries) = block::decompress(&stored, &[]).and_then(|block| block::entries(&block)) else {
            return Ok(None);
        };
        let properties: BTreeMap<_, _> =
            entries.into_iter().map(|(name, value)| (String::from_utf8_lossy(&name).into(), value)).collect();
        // An ingest writes the sequence number after the checksum has been made, over zeroes.
        if let Some(sequence) = properties.get(GLOBAL_SEQUENCE).filter(|value| value.len() == 8)
            && let Some(at) = stored.windows(13).position(|bytes| bytes[..5] == *b"seqno" && bytes[5..] == **sequence)
            && !self.checksum.holds(&stored, handle.offset)
        {
            stored[at + 5..at + 13].fill(0);
        }
        Ok(self.checksum.holds(&stored, handle.offset).then_some(properties))
    }

    /// The blocks that an index names. They never overlap, so reading them all costs no more than the file's size.
    fn handles(&self, index: Handle, first_keys: bool) -> io::Result<Option<Vec<Handle>>> {
        let deltas = self.number("rocksdb.index.value.is.delta.encoded") == Some(1);
        let handles = self.block(index)?.and_then(|block| block::handles(&block, deltas, first_keys));
        Ok(handles.filter(|handles| handles.is_sorted_by(|a, b| a.end() <= b.offset)))
    }

    fn read_index(&self, index: Handle) -> io::Result<Option<Vec<Handle>>> {
        const TWO_LEVELS: u32 = 2;
        const WITH_FIRST_KEYS: u32 = 3;
        let kind = self.properties.get("rocksdb.block.based.table.index.type").and_then(|value| Input(value).u32());
        let read = |handle| self.handles(handle, kind == Some(WITH_FIRST_KEYS));
        match read(index)? {
            Some(parts) if kind == Some(TWO_LEVELS) => {
                Ok(parts.into_iter().map(read).collect::<io::Result<Option<Vec<_>>>>()?.map(|parts| parts.concat()))
            }
            handles => Ok(handles),
        }
    }

    /// Finds the data blocks from the start of the file, without an index or even a footer. The first is known by its
    /// form alone, and its checksum gives away the table's base.
    fn find_blocks(&mut self) -> io::Result<Vec<Handle>> {
        let Some(first) = self.block_at(0, |stored| self.rows(stored).is_some_and(|rows| !rows.is_empty()))? else {
            return Ok(Vec::new());
        };
        let stored = self.read(0, first.end())?;
        let Some((bytes, sum)) = stored.split_last_chunk() else { return Ok(Vec::new()) };
        let guess = |kind| Checksum {
            kind,
            base: u32::from_le_bytes(*sum).wrapping_sub(Checksum { kind, base: 0 }.of(bytes, 0)),
        };
        let data_size = self.number(DATA_SIZE).unwrap_or(u64::MAX);
        // A guess suits the first block by its making, so it takes a second to prove it.
        for (checksum, proof) in [(self.checksum, 1), (guess(XXH3), 2), (guess(CRC32C), 2)] {
            self.checksum = checksum;
            let (mut blocks, mut last_key, mut offset) = (Vec::new(), None::<Vec<u8>>, 0);
            while let Some(handle) = self.block_at(offset, |stored| checksum.holds(stored, offset))? {
                // The blocks after the data have other forms, or start again from the first key.
                let rows = self.stored(handle)?.and_then(|stored| self.rows(&stored)).unwrap_or_default();
                let (Some((first, _)), Some((last, _))) = (rows.first(), rows.last()) else { break };
                if offset >= data_size
                    || !rows.iter().all(|(key, _)| is_of_a_row(key))
                    || last_key.is_some_and(|key| table_order(&key) >= table_order(first))
                {
                    break;
                }
                (last_key, offset) = (Some(last.clone()), handle.end());
                blocks.push(handle);
            }
            if blocks.len() >= proof {
                return Ok(blocks);
            }
        }
        Ok(Vec::new())
    }

    fn block_at(&self, offset: u64, is_block: impl Fn(&[u8]) -> bool) -> io::Result<Option<Handle>> {
        let mut tried = 8;
        for length in [16 << 10, LONGEST_SEARCH] {
            let bytes = self.read(offset, length)?;
            let sizes = tried..bytes.len().saturating_sub(TRAILER as usize - 1);
            // The byte after a block says how it is compressed.
            let is_end = |size: usize| bytes[size] <= 7 && bytes[size..size + TRAILER as usize] != [0; 5];
            if let Some(size) = sizes.clone().find(|&size| is_end(size) && is_block(&bytes[..size + TRAILER as usize]))
            {
                return Ok(Some(Handle { offset, size: size as u64 }));
            }
            tried = sizes.end;
        }
        Ok(None)
    }
}

/// Whether a key is of a put, a delete or a merge in any of their forms, and not of a range delete or an index.
fn is_of_a_row(key: &[u8]) -> bool {
    key.last_chunk().is_some_and(|&[kind, ..]: &[u8; 8]| matches!(kind, 0..=2 | 7 | 0x11 | 0x14 | 0x16 | 0x18))
        && sequence_of(key) < u64::MAX >> 8
}
