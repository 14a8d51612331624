//! The format of RocksDB's write-ahead log and MANIFEST, read so as to tell a torn tail from damage.
//!
//! ```text
//! log      = block*                     32 KiB each; fewer than 7 bytes at a block's end are padding
//! fragment = crc:u32le  length:u16le  type:u8  bytes        whole, or the first, a middle or the last part of a record
//! ```

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
};

use super::coding::masked;
use crate::{
    Error, Result,
    folder::{self, FileKind},
};

const BLOCK: usize = 32 << 10;
const HEADER: usize = 7;
const WHOLE: u8 = 1;
const FIRST: u8 = 2;
const MIDDLE: u8 = 3;
const LAST: u8 = 4;
/// A recycled log has its own number after each header. Its tail is rightly full of old records, so it is not read.
const RECYCLED_HEADER: usize = HEADER + 4;

pub enum Entry {
    /// A write batch, unless the log is compressed.
    Record(Vec<u8>),
    /// Bytes from this offset cannot be read. Reading goes on with the next block.
    Damage(u64),
}

/// The type and the bytes of the fragment at the start of `bytes`, if its checksum holds.
fn fragment(bytes: &[u8], header: usize) -> Option<(u8, &[u8])> {
    let [a, b, c, d, low, high, kind] = bytes.first_chunk::<HEADER>()?;
    let payload = bytes.get(header..)?.get(..u16::from_le_bytes([*low, *high]).into())?;
    let crc = crc32c::crc32c(&bytes[HEADER - 1..header + payload.len()]);
    (masked(crc) == u32::from_le_bytes([*a, *b, *c, *d])).then_some((*kind, payload))
}

pub struct LogReader<R> {
    source: R,
    block: Vec<u8>,
    /// Where `block` starts in the file, and how much of it has been read.
    offset: u64,
    used: usize,
}

impl<R: Read> LogReader<R> {
    pub fn new(source: R) -> Self {
        Self { source, block: Vec::new(), offset: 0, used: 0 }
    }

    /// The next entry. A record that the end of the file cuts short is no entry.
    pub fn read(&mut self) -> io::Result<Option<Entry>> {
        let mut record: Option<Vec<u8>> = None;
        loop {
            if self.block.len() - self.used < HEADER && !self.next_block()? {
                return Ok(None);
            }
            let rest = &self.block[self.used..];
            let at = self.offset + self.used as u64;
            let Some((kind, payload)) = fragment(rest, HEADER) else {
                if self.block.len() < BLOCK && is_cut_short(rest)
                    || at == 0 && fragment(rest, RECYCLED_HEADER).is_some()
                {
                    return Ok(None);
                }
                self.used = self.block.len();
                return Ok(Some(Entry::Damage(at)));
            };
            if matches!(kind, WHOLE | FIRST) && record.is_some() {
                return Ok(Some(Entry::Damage(at)));
            }
            self.used += HEADER + payload.len();
            match (kind, &mut record) {
                (WHOLE, _) => return Ok(Some(Entry::Record(payload.to_vec()))),
                (FIRST, _) => record = Some(payload.to_vec()),
                (MIDDLE | LAST, Some(start)) => start.extend_from_slice(payload),
                // The remains of a record whose start was damaged, or one of RocksDB's notes about the log.
                _ => {}
            }
            if kind == LAST && record.is_some() {
                return Ok(record.map(Entry::Record));
            }
        }
    }

    fn next_block(&mut self) -> io::Result<bool> {
        if (1..BLOCK).contains(&self.block.len()) {
            return Ok(false);
        }
        self.offset += self.block.len() as u64;
        self.used = 0;
        self.block.clear();
        self.source.by_ref().take(BLOCK as u64).read_to_end(&mut self.block)?;
        Ok(self.block.len() >= HEADER)
    }

    /// Whether a whole record lies in the skipped part of the block, after the damage at `at`.
    pub fn skipped_a_record(&self, at: u64) -> bool {
        holds_a_record(&self.block[(at - self.offset) as usize + 1..])
    }
}

impl LogReader<File> {
    /// Whether the file is longer than it was when its end was read.
    pub fn has_grown(&self) -> io::Result<bool> {
        Ok(self.source.metadata()?.len() > self.offset + self.block.len() as u64)
    }
}

/// A log of these records.
pub fn encode(records: &[Vec<u8>]) -> Vec<u8> {
    let mut log = Vec::new();
    for record in records {
        let mut rest = record.as_slice();
        for is_first in std::iter::once(true).chain(std::iter::repeat(false)) {
            if BLOCK - log.len() % BLOCK < HEADER {
                log.resize(log.len().next_multiple_of(BLOCK), 0);
            }
            let (part, later) = rest.split_at(rest.len().min(BLOCK - log.len() % BLOCK - HEADER));
            let kind = [[MIDDLE, LAST], [FIRST, WHOLE]][usize::from(is_first)][usize::from(later.is_empty())];
            log.extend(masked(crc32c::crc32c_append(crc32c::crc32c(&[kind]), part)).to_le_bytes());
            log.extend((part.len() as u16).to_le_bytes().into_iter().chain([kind]));
            log.extend_from_slice(part);
            rest = later;
            if rest.is_empty() {
                break;
            }
        }
    }
    log
}

fn holds_a_record(bytes: &[u8]) -> bool {
    let starts = bytes.windows(HEADER).enumerate().filter(|(_, header)| header[HEADER - 1] == WHOLE);
    starts.into_iter().any(|(start, _)| fragment(&bytes[start..], HEADER).is_some())
}

/// Whether the last bytes of a file are one fragment that was still being written, and not one with a damaged length.
fn is_cut_short(rest: &[u8]) -> bool {
    let length = usize::from(u16::from_le_bytes([rest[4], rest[5]]));
    // A value may itself hold log records, so the test for damage is whether another length suits the checksum.
    let expected = u32::from_le_bytes([rest[0], rest[1], rest[2], rest[3]]).wrapping_sub(0xa282_ead8).rotate_left(15);
    let mut checksums = rest[HEADER - 1..].iter().scan(0, |crc, byte| {
        *crc = crc32c::crc32c_append(*crc, &[*byte]);
        Some(*crc)
    });
    let is_plausible = (WHOLE..=LAST).contains(&rest[HEADER - 1]) && HEADER + length <= BLOCK;
    is_plausible && HEADER + length > rest.len() && !checksums.any(|crc| crc == expected)
}

/// Fails if any log has damage with good records behind it, which RocksDB would drop without a word. Damage at the very
/// end is what a crash leaves.
pub fn verify(logs: &Path) -> Result<()> {
    let mut damage = None;
    for (_, path) in folder::numbered(logs, FileKind::Log)? {
        let mut reader = match File::open(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
            file => LogReader::new(file?),
        };
        while let Some(entry) = reader.read()? {
            if let Entry::Damage(at) = entry {
                damage.get_or_insert_with(|| format!("{} cannot be read from byte {at}", path.display()));
                if !reader.skipped_a_record(at) {
                    continue;
                }
            }
            if let Some(damage) = &damage {
                return Err(Error::damaged(format!("{damage}, and later writes follow")));
            }
        }
    }
    Ok(())
}
