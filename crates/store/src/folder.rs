//! A database's folder: its identity, its lock, and the names of its files.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use crate::{Code, Error, Result};

/// The same for every spelling of a path.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct FolderId(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] PathBuf);

impl FolderId {
    pub fn of(path: &Path) -> Result<Self> {
        let metadata = fs::metadata(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => no_database(),
            _ => error.into(),
        })?;
        if !metadata.is_dir() {
            return Err(Code::InvalidArgument.because("It is a file, and a database is a folder."));
        }
        #[cfg(unix)]
        let id = (std::os::unix::fs::MetadataExt::dev(&metadata), std::os::unix::fs::MetadataExt::ino(&metadata));
        #[cfg(not(unix))]
        let id = path.canonicalize()?;
        Ok(Self(id))
    }
}

pub fn no_database() -> Error {
    Code::NotFound.because("There is no database there. Check the path.")
}

pub fn locked() -> Error {
    Code::Locked.because("Another process has it open. Close it there, or open it with mode: 'follower'.")
}

/// The right to change a folder. RocksDB's own lock is not enough: it comes after RocksDB has rotated the holder's LOG,
/// and is lost when anything in the process closes the LOCK file, as a copy of the folder does.
pub struct FolderLock(#[cfg(unix)] File);

#[cfg(unix)]
impl FolderLock {
    pub fn take(path: &Path) -> Result<Self> {
        use std::os::fd::AsRawFd;

        let lock = Self(File::open(path)?);
        // Where the file system has no such locks, RocksDB's must do.
        if matches!(lock.0.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            return Err(locked());
        }
        let Ok(theirs) = File::open(path.join("LOCK")) else { return Ok(lock) };
        // SAFETY: all zeroes is a valid `flock`, which covers the whole file, and F_GETLK only writes to it.
        let held_by_another_program = unsafe {
            let mut query: libc::flock = std::mem::zeroed();
            query.l_type = libc::F_WRLCK as _;
            libc::fcntl(theirs.as_raw_fd(), libc::F_GETLK, &raw mut query) == 0
                && query.l_type != libc::F_UNLCK as libc::c_short
        };
        if held_by_another_program { Err(locked()) } else { Ok(lock) }
    }
}

#[cfg(unix)]
impl Drop for FolderLock {
    /// Closing alone would leave it held by a child process that has forked and not yet run its program.
    fn drop(&mut self) {
        _ = self.0.unlock();
    }
}

#[cfg(not(unix))]
impl FolderLock {
    /// On Windows, RocksDB opens LOCK for itself alone.
    pub fn take(path: &Path) -> Result<Self> {
        const SHARING_VIOLATION: i32 = 32;
        match File::open(path.join("LOCK")) {
            Err(error) if error.raw_os_error() == Some(SHARING_VIOLATION) => Err(locked()),
            _ => Ok(Self()),
        }
    }
}

/// The files that RocksDB numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    Log,
    Table,
    Blob,
    Manifest,
    Options,
    Temporary,
}

/// What RocksDB takes a file of this name for.
pub struct FileName {
    pub kind: FileKind,
    pub number: u64,
    /// Whether it has the zeroes with which RocksDB pads a number to six digits.
    pub padded: bool,
}

impl FileName {
    pub fn parse(name: &str) -> Option<Self> {
        let (kind, digits) = match (name.split_once('.'), name.split_once('-')) {
            (Some((digits, "log")), _) => (FileKind::Log, digits),
            (Some((digits, "sst" | "ldb")), _) => (FileKind::Table, digits),
            (Some((digits, "blob")), _) => (FileKind::Blob, digits),
            (Some((stem, "dbtmp")), _) => (FileKind::Temporary, stem.trim_start_matches("OPTIONS-")),
            (_, Some(("MANIFEST", digits))) => (FileKind::Manifest, digits),
            (_, Some(("OPTIONS", digits))) => (FileKind::Options, digits),
            _ => return None,
        };
        let number = digits.parse().ok().filter(|_| digits.bytes().all(|byte| byte.is_ascii_digit()))?;
        Some(Self { kind, number, padded: digits.len() == 6 && digits.starts_with('0') })
    }
}

/// The files of a folder whose names are text. A missing folder has none.
pub fn files(path: &Path) -> Result<Vec<(String, PathBuf)>> {
    let entries = match fs::read_dir(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?.collect::<io::Result<Vec<_>>>()?,
    };
    let files = entries.into_iter().filter(|entry| entry.file_type().is_ok_and(|kind| !kind.is_dir()));
    Ok(files.filter_map(|entry| Some((entry.file_name().into_string().ok()?, entry.path()))).collect())
}

/// The files of one kind, oldest first.
pub fn numbered(path: &Path, kind: FileKind) -> Result<Vec<(u64, PathBuf)>> {
    let number = |name: &str| FileName::parse(name).filter(|name| name.kind == kind).map(|name| name.number);
    let mut found: Vec<_> = files(path)?.into_iter().filter_map(|(name, file)| Some((number(&name)?, file))).collect();
    found.sort();
    Ok(found)
}

/// After a crash the file is the old one or the new one.
pub fn write_atomically(folder: &Path, name: &str, bytes: &[u8]) -> Result<()> {
    let draft = folder.join(format!("{name}.new"));
    let mut file = File::create(&draft)?;
    file.write_all(bytes)?;
    file.sync_all()?;
    fs::rename(draft, folder.join(name))?;
    sync(folder)
}

/// Makes the folder's list of files durable.
pub fn sync(folder: &Path) -> Result<()> {
    if cfg!(unix) {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}

/// The folder, inside a database's, for files that are not part of it yet. What a crash leaves there is removed.
pub const DRAFTS: &str = "rockery-drafts";

/// The file that is made, and removed, to learn whether files can be made.
pub const PROBE: &str = "ROCKERY.probe";

/// A folder for work in progress, which goes when this is dropped.
pub struct Draft(PathBuf);

impl Draft {
    pub fn create(path: PathBuf) -> Result<Self> {
        _ = fs::remove_dir_all(&path);
        fs::create_dir_all(&path)?;
        Ok(Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        _ = fs::remove_dir_all(&self.0);
    }
}
