//! The numbers and strings that RocksDB's files are made of.

/// Bytes that are being read. Each method gives `None` where they end too soon.
pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn varint(&mut self) -> Option<u64> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = *self.0.split_off_first()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(number);
            }
        }
        None
    }

    pub fn take(&mut self, length: u64) -> Option<&'a [u8]> {
        self.0.split_off(..usize::try_from(length).ok()?)
    }

    /// A length, and that many bytes.
    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.varint()?;
        self.take(length)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.take(4)?.first_chunk().map(|bytes| u32::from_le_bytes(*bytes))
    }

    pub fn u64(&mut self) -> Option<u64> {
        self.take(8)?.first_chunk().map(|bytes| u64::from_le_bytes(*bytes))
    }
}

pub fn write_varint(out: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

pub fn write_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    write_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// A CRC32C as RocksDB stores it.
pub fn masked(crc: u32) -> u32 {
    crc.rotate_right(15).wrapping_add(0xa282_ead8)
}

/// A key in a table is the user's, and then `sequence << 8 | type` as u64le.
pub fn user_key(key: &[u8]) -> &[u8] {
    &key[..key.len().saturating_sub(8)]
}

pub fn sequence_of(key: &[u8]) -> u64 {
    key.last_chunk().map_or(0, |tail| u64::from_le_bytes(*tail) >> 8)
}

/// Sorts keys as a table does: by the user's key, and the newest first.
pub fn table_order(key: &[u8]) -> (&[u8], std::cmp::Reverse<u64>) {
    (user_key(key), std::cmp::Reverse(key.last_chunk().map_or(0, |tail| u64::from_le_bytes(*tail))))
}
