//! RocksDB's files, read without RocksDB, which gives up at the first flaw and keeps sequence numbers to itself.

pub mod blob;
pub mod block;
pub mod coding;
pub mod log;
pub mod manifest;
pub mod table;
pub mod table_writer;

#[cfg(test)]
mod tests;
