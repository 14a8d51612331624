//! Checks a blob file.
//!
//! ```text
//! file   = header:30  record*  footer:32
//! record = keyLength:u64  valueLength:u64  expiry:u64  headerCrc:u32  crc:u32  key  value
//! ```

use std::{
    fs::File,
    io::{self, BufReader, Read},
    path::Path,
};

use super::coding::{Input, masked};

const HEADER: u64 = 30;
const RECORD_HEADER: u64 = 32;
const FOOTER: u64 = 32;

/// Whether the file has `records` records, all with the right checksums.
pub fn is_whole(path: &Path, records: u64) -> io::Result<bool> {
    let file = File::open(path)?;
    let mut left = file.metadata()?.len();
    let mut file = BufReader::new(file);
    let mut read = |length: u64| -> io::Result<Option<Vec<u8>>> {
        let Some(rest) = left.checked_sub(length) else { return Ok(None) };
        left = rest;
        let mut bytes = vec![0; length as usize];
        file.read_exact(&mut bytes).map(|()| Some(bytes))
    };
    if !read(HEADER)?.is_some_and(|header| header.starts_with(&2_395_959_u32.to_le_bytes())) {
        return Ok(false);
    }
    for _ in 0..records {
        let Some((length, crc)) = read(RECORD_HEADER)?.and_then(|header| record(&header)) else { return Ok(false) };
        if read(length)?.is_none_or(|body| masked(crc32c::crc32c(&body)) != crc) {
            return Ok(false);
        }
    }
    Ok(read(FOOTER)?.is_some_and(|footer| Input(&footer[28..]).u32() == Some(masked(crc32c::crc32c(&footer[..28])))))
}

/// The length and the checksum of a record's body.
fn record(header: &[u8]) -> Option<(u64, u32)> {
    let mut input = Input(header);
    let (key, value, _expiry) = (input.u64()?, input.u64()?, input.u64()?);
    (input.u32()? == masked(crc32c::crc32c(&header[..24]))).then_some((key.checked_add(value)?, input.u32()?))
}
