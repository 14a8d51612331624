//! The file ROCKERY: each family's id, name and the options that callers have given it, as JSON.
//!
//! The OPTIONS file says much the same, but RocksDB writes it only after a family exists, other programs rewrite it, and
//! it has no ids. Either file is enough to open the database rightly.

use std::{fs, io, path::Path};

use serde::{Deserialize, Serialize};

use crate::{Code, Result, Settings, folder};

pub const FILE: &str = "ROCKERY";
const FORMAT: u32 = 1;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    pub name: String,
    /// `None` until RocksDB has created the family.
    pub id: Option<u32>,
    pub settings: Settings,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Catalog {
    format: u32,
    pub families: Vec<Entry>,
}

impl Default for Catalog {
    fn default() -> Self {
        Self { format: FORMAT, families: Vec::new() }
    }
}

impl Catalog {
    /// Empty if the file is missing or unreadable as JSON.
    pub fn read(path: &Path) -> Result<Self> {
        let json: serde_json::Value = match fs::read(path.join(FILE)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Self::default()),
            bytes => serde_json::from_slice(&bytes?).unwrap_or_default(),
        };
        match json["format"].as_u64() {
            Some(format) if format > FORMAT.into() => Err(Code::Unsupported.because(format!(
                "It has store format {format}, and this version of rockery knows format {FORMAT}. Upgrade rockery."
            ))),
            _ => Ok(serde_json::from_value(json).unwrap_or_default()),
        }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        folder::write_atomically(path, FILE, &serde_json::to_vec_pretty(self).map_err(io::Error::from)?)
    }

    pub fn find(&self, name: &str) -> Option<&Entry> {
        self.families.iter().find(|entry| entry.name == name)
    }

    pub fn settings(&self, name: &str) -> Settings {
        self.find(name).map(|entry| entry.settings.clone()).unwrap_or_default()
    }

    pub fn forget(&mut self, name: &str) {
        self.families.retain(|entry| entry.name != name);
    }

    /// Adds `given` to a family's settings.
    pub fn note(&mut self, name: &str, id: Option<u32>, given: &Settings) {
        let entry = Entry { name: name.into(), id, settings: self.settings(name).with(given) };
        match self.families.iter_mut().find(|entry| entry.name == name) {
            Some(old) => *old = entry,
            None => self.families.push(entry),
        }
    }

    /// Notes and saves.
    pub fn record(&mut self, path: &Path, name: &str, id: Option<u32>, given: &Settings) -> Result<()> {
        self.note(name, id, given);
        self.save(path)
    }
}
