//! The blocks of a table.
//!
//! ```text
//! stored = contents  compression:u8  checksum:u32le
//! block  = entry*  restart:u32le*  [bucket:u8*  buckets:u16le]  restarts:u32le       the top bit says there are buckets
//! entry  = shared:varint  own:varint  [valueLength:varint]  key[shared..]  value
//! ```

use std::io::Read;

use xxhash_rust::{xxh3::xxh3_64, xxh32::xxh32, xxh64::xxh64};

use super::coding::{Input, masked};

pub const TRAILER: u64 = 5;
pub const CRC32C: u8 = 1;
pub const XXH3: u8 = 4;
/// Above a block that holds the largest value.
const LARGEST_BLOCK: u64 = 1 << 30;

/// Where a block lies, without its trailer.
#[derive(Clone, Copy, Default)]
pub struct Handle {
    pub offset: u64,
    pub size: u64,
}

impl Handle {
    pub fn read(input: &mut Input) -> Option<Self> {
        Some(Self { offset: input.varint()?, size: input.varint()? })
    }

    pub fn end(self) -> u64 {
        self.offset.saturating_add(self.size).saturating_add(TRAILER)
    }
}

/// How a table's blocks are summed.
#[derive(Clone, Copy)]
pub struct Checksum {
    pub kind: u8,
    /// From format 6 on, this and the offset go into the sum, so that a block is valid in one place only.
    pub base: u32,
}

impl Checksum {
    /// Of a block's contents and its compression byte.
    pub fn of(self, bytes: &[u8], offset: u64) -> u32 {
        let sum = match (self.kind, bytes.split_last()) {
            (CRC32C, _) => masked(crc32c::crc32c(bytes)),
            (2, _) => xxh32(bytes, 0),
            (3, _) => xxh64(bytes, 0) as u32,
            (XXH3, Some((last, rest))) => xxh3_64(rest) as u32 ^ u32::from(*last).wrapping_mul(0x6b90_83d9),
            _ => 0,
        };
        let place = (offset as u32).wrapping_add((offset >> 32) as u32);
        sum.wrapping_add(if self.base == 0 { 0 } else { self.base ^ place })
    }

    pub fn holds(self, stored: &[u8], offset: u64) -> bool {
        stored
            .split_last_chunk()
            .is_some_and(|(bytes, sum)| self.kind == 0 || self.of(bytes, offset) == u32::from_le_bytes(*sum))
    }
}

/// The block that a stored one holds.
pub fn decompress(stored: &[u8], dictionary: &[u8]) -> Option<Vec<u8>> {
    let (contents, [compression, ..]) = stored.split_last_chunk::<{ TRAILER as usize }>()?;
    if *compression == 0 {
        return Some(contents.to_vec());
    }
    let mut input = Input(contents);
    // Snappy and LZ4 cannot shrink by more than this, which keeps a wrong size from costing much.
    let most = if matches!(compression, 1 | 4 | 5) { contents.len() as u64 * 256 } else { LARGEST_BLOCK };
    let size = input.varint().filter(|size| *size <= most.min(LARGEST_BLOCK))? as usize;
    let mut block = Vec::new();
    match compression {
        1 => block = snap::raw::Decoder::new().decompress_vec(contents).ok()?,
        2 => block = miniz_oxide::inflate::decompress_to_vec_with_limit(input.0, size).ok()?,
        3 => _ = bzip2::read::BzDecoder::new(input.0).take(size as u64).read_to_end(&mut block).ok()?,
        4 | 5 => block = lz4_flex::block::decompress_with_dict(input.0, size, dictionary).ok()?,
        7 => {
            block.try_reserve_exact(size).ok()?;
            zstd_safe::DCtx::try_create()?.decompress_using_dict(&mut block, input.0, dictionary).ok()?;
        }
        _ => return None,
    }
    (block.len() == size).then_some(block)
}

/// The part of a block that holds its entries.
fn entry_bytes(block: &[u8]) -> Option<&[u8]> {
    const HAS_BUCKETS: u32 = 1 << 31;
    const UNIFORM_KEYS: u32 = 1 << 29;
    let (mut rest, footer) = block.split_last_chunk().map(|(rest, footer)| (rest, u32::from_le_bytes(*footer)))?;
    if footer & HAS_BUCKETS != 0 {
        let (with_buckets, count) = rest.split_last_chunk()?;
        rest = with_buckets.get(..with_buckets.len().checked_sub(u16::from_le_bytes(*count).into())?)?;
    }
    let restarts = (footer & !(HAS_BUCKETS | UNIFORM_KEYS)) as usize;
    let (entries, restarts) = rest.split_at_checked(rest.len().checked_sub(restarts.checked_mul(4)?)?)?;
    restarts.starts_with(&[0; 4]).then_some(entries)
}

pub type Entries = Vec<(Vec<u8>, Vec<u8>)>;

pub fn entries(block: &[u8]) -> Option<Entries> {
    let (mut input, mut entries) = (Input(entry_bytes(block)?), Entries::new());
    // Keys share their starts, so a wrong block could spell out the square of its size.
    let mut room = (block.len() as u64 * 1024).min(LARGEST_BLOCK);
    while !input.0.is_empty() {
        let (shared, own, value) = (input.varint()?, input.varint()?, input.varint()?);
        let start = entries.last().map_or(&[][..], |(key, _)| key).get(..shared as usize)?;
        room = room.checked_sub(shared)?;
        entries.push(([start, input.take(own)?].concat(), input.take(value)?.to_vec()));
    }
    Some(entries)
}

/// The handles of an index block. With `deltas`, one whose key shares bytes gives only the change in size.
pub fn handles(block: &[u8], deltas: bool, first_keys: bool) -> Option<Vec<Handle>> {
    if !deltas {
        return entries(block)?.iter().map(|(_, value)| Handle::read(&mut Input(value))).collect();
    }
    let (mut input, mut handles) = (Input(entry_bytes(block)?), Vec::<Handle>::new());
    while !input.0.is_empty() {
        let (shared, own) = (input.varint()?, input.varint()?);
        input.take(own)?;
        handles.push(match handles.last().filter(|_| shared > 0) {
            None => Handle::read(&mut input)?,
            Some(last) => {
                let zigzag = input.varint()?;
                Handle {
                    offset: last.end(),
                    size: last.size.checked_add_signed((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))?,
                }
            }
        });
        if first_keys {
            input.bytes()?;
        }
    }
    Some(handles)
}
