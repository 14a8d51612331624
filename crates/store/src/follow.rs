//! Keeps an instance that only reads up with the process that writes.
//!
//! RocksDB's own catching up is right only while the writer does nothing but append to its log. After a flush it can miss
//! writes, or go on showing old ones from its memtable, and it never sees a new family. Each of those changes the
//! MANIFEST, so that is the sign to open the database afresh.

use std::{fs, path::Path};

use crate::{Instance, Result};

/// Which MANIFEST is current, and how long it is.
#[derive(Clone, PartialEq, Eq)]
pub struct ManifestMark(Option<(String, u64)>);

impl ManifestMark {
    pub fn read(path: &Path) -> Self {
        let name = fs::read_to_string(path.join("CURRENT")).ok();
        Self(name.and_then(|name| Some((name.clone(), fs::metadata(path.join(name.trim_end())).ok()?.len()))))
    }
}

impl Instance {
    /// Takes in what another process has written. False if that needs a new instance.
    pub fn catch_up(&self) -> Result<bool> {
        let Some(opened_at) = &self.opened_at else { return Ok(true) };
        let is_unchanged = || *opened_at == ManifestMark::read(&self.path);
        let _alone = self.writer.lock();
        if !is_unchanged() {
            return Ok(false);
        }
        for family in self.families.read().values() {
            family.written.set(self.versions.coming());
            family.swept.set(self.versions.coming());
        }
        let caught_up = self.db().try_catch_up_with_primary();
        self.versions.publish();
        Ok(is_unchanged() && caught_up.map(|()| true)?)
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The budget of the read caches.
    pub fn cache_size(&self) -> usize {
        self.caches.size
    }
}
