//! Reads RocksDB's write batch format, in which writes arrive from JavaScript and lie in the log.
//!
//! ```text
//! batch  = sequence:u64le  count:u32le  record*
//! record = tag  [family:varint]  key:bytes  [value:bytes]     the family is absent under the tags for "default"
//!        | 0x03  note:bytes                                   goes to the log alone
//!        | 0xf0  family:varint                                ours: a whole commit that clears a family
//! bytes  = length:varint  byte*
//! ```
//!
//! Commits that share a batch are parted by an empty note.

use crate::{
    Code, Result,
    formats::coding::{Input, write_bytes, write_varint},
};

pub const HEADER: usize = 12;
pub const SEPARATOR: [u8; 2] = [0x03, 0];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Put,
    Delete,
    Merge,
    /// From `key`, included, to `value`, excluded.
    DeleteRange,
    /// The writer turns it into a range that ends after the family's last key.
    Clear,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operation<'a> {
    pub kind: Kind,
    pub family: u32,
    pub key: &'a [u8],
    pub value: &'a [u8],
}

impl Operation<'_> {
    /// Appends the operation as a record.
    pub fn write(&self, out: &mut Vec<u8>) {
        let tags = match self.kind {
            Kind::Put => [0x01, 0x05],
            Kind::Delete => [0x00, 0x04],
            Kind::Merge => [0x02, 0x06],
            Kind::DeleteRange | Kind::Clear => [0x0f, 0x0e],
        };
        out.push(tags[usize::from(self.family != 0)]);
        if self.family != 0 {
            write_varint(out, self.family.into());
        }
        for bytes in &[self.key, self.value][..if self.kind == Kind::Delete { 1 } else { 2 }] {
            write_bytes(out, bytes);
        }
    }
}

/// A batch's first sequence number, and the one after its last.
pub fn numbers(batch: &[u8]) -> Option<(u64, u64)> {
    let mut header = Input(batch);
    let first = header.u64()?;
    Some((first, first.checked_add(header.u32()?.into())?))
}

#[derive(Debug, PartialEq, Eq)]
pub enum Record<'a> {
    Operation(Operation<'a>),
    Note(&'a [u8]),
}

/// The records of a batch without its header. After an error it is empty.
pub struct Records<'a>(pub &'a [u8]);

impl<'a> Records<'a> {
    fn varint(&mut self) -> Option<u32> {
        let mut number = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = *self.0.split_off_first()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number.try_into().ok();
            }
        }
        None
    }

    fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.varint()? as usize;
        self.0.split_off(..length)
    }

    fn record(&mut self, tag: u8) -> Option<Record<'a>> {
        let (kind, has_family) = match tag {
            0x00 | 0x07 => (Kind::Delete, false),
            0x01 => (Kind::Put, false),
            0x02 => (Kind::Merge, false),
            0x03 => return self.bytes().map(Record::Note),
            0x04 | 0x08 => (Kind::Delete, true),
            0x05 => (Kind::Put, true),
            0x06 => (Kind::Merge, true),
            0x0d => return Some(Record::Note(&[])),
            0x0e => (Kind::DeleteRange, true),
            0x0f => (Kind::DeleteRange, false),
            0xf0 => {
                return Some(Record::Operation(Operation {
                    kind: Kind::Clear,
                    family: self.varint()?,
                    key: &[],
                    value: &[],
                }));
            }
            _ => return None,
        };
        let family = if has_family { self.varint()? } else { 0 };
        let key = self.bytes()?;
        let value = if kind == Kind::Delete { &[] } else { self.bytes()? };
        Some(Record::Operation(Operation { kind, family, key, value }))
    }

    /// Replaces `operations` with those of the next commit, and gives that commit's bytes.
    pub fn commit(&mut self, operations: &mut Vec<Operation<'a>>) -> Result<&'a [u8]> {
        operations.clear();
        let all = self.0;
        let mut length = 0;
        while let Some(record) = self.next() {
            match record? {
                Record::Operation(operation) => operations.push(operation),
                Record::Note([]) => break,
                Record::Note(_) => {}
            }
            length = all.len() - self.0.len();
        }
        Ok(&all[..length])
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let tag = *self.0.split_off_first()?;
        Some(self.record(tag).ok_or_else(|| {
            self.0 = &[];
            Code::InvalidArgument.because(format!("A write batch holds a malformed record of type {tag}."))
        }))
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn reads_what_rocksdb_writes(rows in vec((vec(any::<u8>(), 0..200), vec(any::<u8>(), 0..200)), 0..20)) {
            let mut batch = rocksdb::WriteBatch::new();
            let mut expected = Vec::new();
            for (key, value) in &rows {
                batch.put(key, value);
                batch.delete(key);
                expected.push(Operation { kind: Kind::Put, family: 0, key, value });
                expected.push(Operation { kind: Kind::Delete, family: 0, key, value: &[] });
            }
            let mut operations = Vec::new();
            Records(&batch.data()[HEADER..]).commit(&mut operations)?;
            prop_assert_eq!(operations, expected);
        }

        #[test]
        fn any_bytes_end_in_records_or_one_error(bytes in vec(0u8..20, 0..100)) {
            let records: Vec<_> = Records(&bytes).collect();
            prop_assert!(records.len() <= bytes.len());
            prop_assert!(records.iter().rev().skip(1).all(Result::is_ok));
        }
    }
}
