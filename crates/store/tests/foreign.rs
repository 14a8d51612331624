//! Databases that another program has written. The program is the bare crate, on which rocker is built too.

use std::{
    error::Error,
    fs,
    path::{Path, PathBuf},
};

use rockery_store::{Code, Mode, OpenOptions, Patience, Settings, Store, Want};
use rocksdb::{BlockBasedOptions, DB, DBCompressionType, IteratorMode, MergeOperands, Options};
use tempfile::tempdir;

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const VALUE: &[u8] = &[b'v'; 500];

fn creating() -> Options {
    let mut options = Options::default();
    options.create_if_missing(true);
    options.create_missing_column_families(true);
    options
}

/// Leaves one key of the family `events` in a table, and one in the log.
fn write(path: &Path, options: &Options) -> Outcome<DB> {
    let db = DB::open_cf_with_opts(options, path, [("default", options.clone()), ("events", options.clone())])?;
    let events = db.cf_handle("events").ok_or("no family")?;
    db.put_cf(&events, "flushed", VALUE)?;
    db.flush_cf(&events)?;
    db.put_cf(&events, "logged", VALUE)?;
    drop(events);
    Ok(db)
}

fn open(path: &Path, mode: Mode) -> rockery_store::Result<Store> {
    Store::open(path, &OpenOptions { mode, ..OpenOptions::default() })
}

fn get(store: &Store, family: u32, key: &str) -> rockery_store::Result<Option<Vec<u8>>> {
    let (want, mut found) = (Want { family, view: None, patience: Patience::Blocking }, None);
    store.get(want, key.as_bytes(), |value| found = Some(value.to_vec()))?;
    Ok(found)
}

fn assert_whole(path: &Path, mode: Mode) -> Outcome {
    let store = open(path, mode)?;
    assert_eq!(store.families().iter().map(|family| &family.name).collect::<Vec<_>>(), ["default", "events"]);
    for key in ["flushed", "logged"] {
        assert_eq!(get(&store, 1, key)?.as_deref(), Some(VALUE));
    }
    store.close();
    Ok(())
}

/// Oldest first.
fn options_files(path: &Path) -> Outcome<Vec<PathBuf>> {
    let mut files: Vec<_> = fs::read_dir(path)?.flatten().map(|entry| entry.path()).collect();
    files.retain(|file| file.file_name().is_some_and(|name| name.to_string_lossy().starts_with("OPTIONS-")));
    files.sort();
    Ok(files)
}

/// The values of an option in the newest OPTIONS file, one for each family.
fn stored(path: &Path, name: &str) -> Outcome<Vec<String>> {
    let text = fs::read_to_string(options_files(path)?.pop().ok_or("no OPTIONS file")?)?;
    Ok(text.lines().filter_map(|line| Some(line.trim().strip_prefix(name)?.strip_prefix('=')?.into())).collect())
}

fn remove_options(path: &Path) -> Outcome {
    Ok(options_files(path)?.into_iter().try_for_each(fs::remove_file)?)
}

#[test]
fn keeps_its_families_compression_and_table_format_and_gains_nothing() -> Outcome {
    use DBCompressionType::{Bz2, Lz4, Lz4hc, Snappy, Zlib, Zstd};
    for (compression, format) in [(Snappy, 2), (Zlib, 3), (Bz2, 4), (Lz4, 5), (Lz4hc, 6), (Zstd, 5)] {
        let folder = tempdir()?;
        let path = folder.path();
        let (mut options, mut table) = (creating(), BlockBasedOptions::default());
        table.set_format_version(format);
        options.set_block_based_table_factory(&table);
        options.set_compression_type(compression);
        options.set_write_buffer_size(3 << 20);
        let sequence = write(path, &options)?.latest_sequence_number();
        let kept = || ["compression", "format_version", "write_buffer_size"].map(|name| stored(path, name).ok());
        let before = kept();

        assert_whole(path, Mode::Read)?;
        assert_whole(path, Mode::Write)?;
        assert_eq!(kept(), before);
        let names = DB::list_cf(&options, path)?;
        assert_eq!(names, ["default", "events"]);
        let db = DB::open_cf(&options, path, names)?;
        assert_eq!((db.latest_sequence_number(), db.iterator(IteratorMode::Start).count()), (sequence, 0));
    }
    Ok(())
}

#[test]
fn without_an_options_file_it_and_its_new_families_get_the_oldest_table_format() -> Outcome {
    let folder = tempdir()?;
    write(folder.path(), &creating())?;
    remove_options(folder.path())?;
    assert_whole(folder.path(), Mode::Write)?;
    let store = open(folder.path(), Mode::Write)?;
    store.create_family("new", &Settings::default())?;
    store.close();
    assert_eq!(stored(folder.path(), "format_version")?, ["2"; 3]);
    Ok(())
}

#[test]
fn an_old_options_file_is_followed_as_far_as_it_still_can_be() -> Outcome {
    let folder = tempdir()?;
    write(folder.path(), &creating())?;
    let family = |name| {
        format!(
            "[CFOptions \"{name}\"]\ncompression=kZlibCompression\nsoft_rate_limit=0.000000\ntable_factory=BlockBasedTable\n\
             merge_operator=StringAppendOperator\nprefix_extractor=TheirOwn\ncompaction_filter=TheirFilter\n\
             [TableOptions/BlockBasedTable \"{name}\"]\nformat_version=2\nfilter_policy=rocksdb.BuiltinBloomFilter\n"
        )
    };
    let database =
        "[Version]\nrocksdb_version=5.4.6\n[DBOptions]\nmax_open_files=77\nlong_gone=1\ndb_log_dir=gone/info\n";
    let newest = options_files(folder.path())?.pop().ok_or("no OPTIONS file")?;
    fs::write(newest, [database, &family("default"), &family("events")].concat())?;

    assert_whole(folder.path(), Mode::Write)?;
    assert_eq!(stored(folder.path(), "max_open_files")?, ["77"]);
    assert_eq!(stored(folder.path(), "compression")?, ["kZlibCompression"; 2]);
    assert_eq!(stored(folder.path(), "filter_policy")?, ["bloomfilter:10:false"; 2]);
    assert_eq!(stored(folder.path(), "merge_operator")?, ["{id=StringAppendOperator;delimiter=,;}"; 2]);
    assert!(stored(folder.path(), "db_log_dir")?.is_empty());
    Ok(())
}

#[test]
fn a_moved_database_does_not_follow_its_stale_wal_dir() -> Outcome {
    let folder = tempdir()?;
    let (old, new) = (folder.path().join("old"), folder.path().join("new"));
    let mut options = creating();
    options.set_wal_dir(&old);
    write(&old, &options)?;
    fs::rename(&old, &new)?;
    assert_whole(&new, Mode::Write)?;
    assert!(!old.exists());
    Ok(())
}

#[test]
fn a_log_that_is_elsewhere_or_compressed_is_read() -> Outcome {
    let (folder, logs) = (tempdir()?, tempdir()?);
    let mut options = creating();
    options.set_wal_dir(logs.path());
    options.set_wal_compression_type(DBCompressionType::Zstd);
    write(folder.path(), &options)?;
    assert_whole(folder.path(), Mode::Write)
}

fn join(_: &[u8], old: Option<&[u8]>, operands: &MergeOperands) -> Option<Vec<u8>> {
    Some(old.into_iter().chain(operands).flatten().copied().collect())
}

#[test]
fn merges_by_the_programs_own_code_are_never_lost() -> Outcome {
    let folder = tempdir()?;
    let path = folder.path();
    let mut options = creating();
    options.set_merge_operator_associative("theirs", join);
    let db = write(path, &options)?;
    db.merge("merged", "a")?;
    db.put("later", "b")?;
    drop(db);

    assert_eq!(open(path, Mode::Write).err().map(|error| error.code), Some(Code::Unsupported));
    let reader = open(path, Mode::Read)?;
    assert_eq!(get(&reader, 0, "later")?, Some(b"b".into()));
    assert!(get(&reader, 0, "merged").is_err());
    reader.close();

    remove_options(path)?;
    assert!(open(path, Mode::Write).is_err_and(|error| error.message.contains("merge_operator")));
    let db = DB::open_cf_with_opts(&options, path, [("default", options.clone()), ("events", options.clone())])?;
    assert_eq!([db.get("merged")?, db.get("later")?], [Some(b"a".into()), Some(b"b".into())]);
    Ok(())
}

#[test]
fn another_order_of_keys_is_refused() -> Outcome {
    let folder = tempdir()?;
    let mut options = creating();
    options.set_comparator("backwards", Box::new(|a, b| b.cmp(a)));
    write(folder.path(), &options)?;
    for mode in [Mode::Read, Mode::Write] {
        assert_eq!(open(folder.path(), mode).err().map(|error| error.code), Some(Code::Unsupported));
    }
    remove_options(folder.path())?;
    assert!(open(folder.path(), Mode::Write).is_err_and(|error| error.message.contains("backwards")));
    Ok(())
}
