//! Starting a new log waits for the disk, which a stream of large inline writes must leave to a thread.

use std::{error::Error, fs, path::Path};

use rockery_store::{Code, OpenOptions, Patience, Store};
use rocksdb::WriteBatch;
use tempfile::tempdir;

/// The bytes of a batch before its records.
const HEADER: usize = 12;

fn newest_log(path: &Path) -> Result<String, Box<dyn Error>> {
    let names = fs::read_dir(path)?.flatten().map(|entry| entry.file_name().to_string_lossy().into_owned());
    Ok(names.filter(|name| name.ends_with(".log")).max().ok_or("no log")?)
}

#[test]
fn a_large_inline_write_never_starts_a_log_and_most_are_still_inline() -> Result<(), Box<dyn Error>> {
    let folder = tempdir()?;
    let store = Store::open(folder.path(), &OpenOptions { create_if_missing: true, ..OpenOptions::default() })?;
    let (mut switches, mut refused) = (0, 0);
    for round in 0..200 {
        let mut batch = WriteBatch::default();
        (0..1000).for_each(|index| batch.put(format!("{round} {index}"), [b'v'; 200]));
        let group = &batch.data()[HEADER..];
        let log = newest_log(folder.path())?;
        match store.write(group, &[], Patience::Inline) {
            Ok(refusals) => assert!(refusals.is_empty() && newest_log(folder.path())? == log, "in round {round}"),
            Err(error) => {
                assert_eq!(error.code, Code::WouldBlock);
                assert!(store.write(group, &[], Patience::Blocking)?.is_empty());
                refused += 1;
                switches += usize::from(newest_log(folder.path())? != log);
            }
        }
    }
    assert!(switches >= 2 && refused < 40, "{switches} switches, {refused} refused");
    store.close();
    Ok(())
}
