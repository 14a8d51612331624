//! Writes rows to a table with their sequence numbers, which RocksDB's own writer sets to 0. It uses the plainest form:
//! format 2, with no compression or filter, until a compaction rewrites it.

use std::{
    fs::File,
    io::{self, BufWriter, Write},
    path::Path,
};

use super::{
    block::{CRC32C, Checksum, Entries, TRAILER},
    coding::write_varint,
    table::{MAGIC, PROPERTIES, RANGE_DELETES},
};

pub struct PlainTable {
    file: BufWriter<File>,
    offset: u64,
    index: Entries,
    rows: u64,
    /// Of all keys and of all values. RocksDB divides by their sum.
    sizes: (u64, u64),
}

fn varints(numbers: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    numbers.iter().for_each(|number| write_varint(&mut bytes, *number));
    bytes
}

impl PlainTable {
    pub fn create(path: &Path) -> io::Result<Self> {
        Ok(Self { file: BufWriter::new(File::create(path)?), offset: 0, index: Vec::new(), rows: 0, sizes: (0, 0) })
    }

    /// Adds one block of rows.
    pub fn add(&mut self, rows: &Entries) -> io::Result<()> {
        if let Some((last, _)) = rows.last() {
            let handle = self.block(rows)?;
            self.index.push((last.clone(), handle));
            self.count(rows);
        }
        Ok(())
    }

    fn count(&mut self, rows: &Entries) {
        for (key, value) in rows {
            self.rows += 1;
            self.sizes = (self.sizes.0 + key.len() as u64, self.sizes.1 + value.len() as u64);
        }
    }

    /// Gives the block's handle.
    fn block(&mut self, entries: &Entries) -> io::Result<Vec<u8>> {
        let (mut block, mut restarts) = (Vec::new(), vec![0; usize::from(entries.is_empty())]);
        for (key, value) in entries {
            restarts.push(block.len() as u32);
            block.extend([&varints(&[0, key.len() as u64, value.len() as u64]), &key[..], value].concat());
        }
        restarts.push(restarts.len() as u32);
        block.extend(restarts.into_iter().flat_map(u32::to_le_bytes));
        let size = block.len() as u64;
        block.push(0);
        block.extend(Checksum { kind: CRC32C, base: 0 }.of(&block, 0).to_le_bytes());
        self.file.write_all(&block)?;
        let handle = varints(&[self.offset, size]);
        self.offset += size + TRAILER;
        Ok(handle)
    }

    /// Gives the size of the file.
    pub fn finish(mut self, range_deletes: &Entries, family: u32, name: &str) -> io::Result<u64> {
        let deletes = range_deletes.len() as u64;
        self.count(range_deletes);
        let properties = [
            ("rocksdb.block.based.table.index.type", vec![0; 4]),
            ("rocksdb.column.family.id", varints(&[family.into()])),
            ("rocksdb.column.family.name", name.into()),
            ("rocksdb.comparator", "leveldb.BytewiseComparator".into()),
            ("rocksdb.data.size", varints(&[self.offset])),
            ("rocksdb.num.data.blocks", varints(&[self.index.len() as u64])),
            ("rocksdb.num.entries", varints(&[self.rows])),
            ("rocksdb.num.range-deletions", varints(&[deletes])),
            ("rocksdb.raw.key.size", varints(&[self.sizes.0])),
            ("rocksdb.raw.value.size", varints(&[self.sizes.1])),
        ];
        let mut named =
            vec![(PROPERTIES.into(), self.block(&properties.map(|(name, value)| (name.into(), value)).to_vec())?)];
        if deletes > 0 {
            named.push((RANGE_DELETES.into(), self.block(range_deletes)?));
        }
        let index = std::mem::take(&mut self.index);
        let index = self.block(&index)?;
        let mut footer = [vec![CRC32C], self.block(&named)?, index].concat();
        footer.resize(41, 0);
        footer.extend(2_u32.to_le_bytes().into_iter().chain(MAGIC.to_le_bytes()));
        self.file.write_all(&footer)?;
        self.file.into_inner()?.sync_all()?;
        Ok(self.offset + footer.len() as u64)
    }
}
