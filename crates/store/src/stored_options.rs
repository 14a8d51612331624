//! Reads the newest OPTIONS file, in which RocksDB records how the database and each family were last opened.

use std::{collections::BTreeMap, fs, io, path::Path};

use rocksdb::{DEFAULT_COLUMN_FAMILY_NAME as DEFAULT, Options};

use crate::{
    Result, Settings,
    expiry::FILTER_NAME,
    folder::{self, FileKind},
    settings::{MERGE, TTL},
};

/// Entries that are left out: they name objects that only their program can supply, or hold for one open alone.
const NOT_CARRIED_OVER: &[&str] = &[
    "compaction_filter",
    "compaction_filter_factory",
    "create_if_missing",
    "error_if_exists",
    "listeners",
    "rate_limiter",
    "statistics",
    "wal_filter",
    "wal_recovery_mode",
];

#[derive(Default)]
pub struct StoredOptions {
    database: Settings,
    families: BTreeMap<String, Settings>,
    /// In the file's order.
    names: Vec<String>,
}

impl StoredOptions {
    /// Empty if the folder has no OPTIONS file.
    pub fn read(path: &Path) -> Result<Self> {
        loop {
            let Some((_, newest)) = folder::numbered(path, FileKind::Options)?.pop() else {
                return Ok(Self::default());
            };
            match fs::read(newest) {
                // A writer in another process has replaced it.
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                bytes => return Ok(Self::parse(&String::from_utf8_lossy(&bytes?))),
            }
        }
    }

    pub fn parse(text: &str) -> Self {
        let mut stored = Self::default();
        let version = text.lines().find_map(|line| line.trim().strip_prefix("rocksdb_version=")).unwrap_or_default();
        let mut numbers = version.split('.').map(|number| number.parse().unwrap_or(0));
        let version = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0));
        let mut section: Option<(&mut Settings, &str)> = None;
        for line in text.lines().map(str::trim) {
            if let Some(title) = line.strip_prefix('[').and_then(|line| line.strip_suffix(']')) {
                let (kind, name) = title.split_once(' ').unwrap_or((title, ""));
                let name = unescape(name.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(name));
                section = match kind {
                    "DBOptions" => Some((&mut stored.database, "")),
                    "CFOptions" => {
                        stored.names.push(name.clone());
                        Some((stored.families.entry(name).or_default(), ""))
                    }
                    "TableOptions/BlockBasedTable" => {
                        Some((stored.families.entry(name).or_default(), "block_based_table_factory."))
                    }
                    _ => None,
                };
            } else if let (Some((settings, prefix)), Some((name, value))) = (&mut section, line.split_once('=')) {
                if let Some((_, ttl)) = value.split_once(FILTER_NAME) {
                    settings.0.insert(TTL.into(), ttl.chars().take_while(char::is_ascii_digit).collect());
                } else if !name.starts_with('#') && !NOT_CARRIED_OVER.contains(&name) && value != "BlockBasedTable" {
                    insert(settings, format!("{prefix}{name}"), &unescape(value), version);
                }
            }
        }
        stored
    }

    /// A family's settings, and the database's too for the default one.
    pub fn family(&self, name: &str) -> Option<Settings> {
        let settings = self.families.get(name)?;
        Some(if name == DEFAULT { self.database.with(settings) } else { settings.clone() })
    }

    /// The same without the entries that this RocksDB cannot take, which other versions and programs leave behind.
    pub fn usable(&self, name: &str) -> Option<Settings> {
        let mut settings = self.family(name)?;
        let cache = rocksdb::Cache::new_lru_cache(0);
        if settings.options(&cache).is_err() {
            let parses = |text: String| Options::default().get_options_from_string(text).is_ok();
            settings.0.retain(|name, value| name == TTL || name == MERGE || parses(format!("{name}={value}")));
        }
        Some(settings)
    }

    /// The families, in the order of their ids.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether a family's last section is there, which it is unless the file has been cut.
    pub fn has_table_options(&self, name: &str) -> bool {
        let is_of_table = |option: &String| option.contains("table_factory");
        self.families.get(name).is_some_and(|settings| settings.0.keys().any(is_of_table))
    }

    /// The options of the whole database.
    pub fn database(&self) -> &Settings {
        &self.database
    }
}

/// Adds an entry of a file that RocksDB `version` wrote, spelt so that this one reads it the same.
fn insert(settings: &mut Settings, name: String, value: &str, version: (u32, u32)) {
    let is_struct = ["_opts", "_options", "_universal"].iter().any(|end| name.ends_with(end));
    if is_struct && let Some(fields) = value.strip_prefix('{').and_then(|value| value.strip_suffix('}')) {
        // RocksDB applies options in no order, so a whole struct could undo a field that is given later.
        let fields = fields.split(';').filter_map(|field| field.split_once('='));
        settings.0.extend(fields.map(|(field, value)| (format!("{name}.{field}"), value.into())));
        return;
    }
    let value = match value {
        // Versions that record the delimiter leave an empty one out, and would read that back as a comma.
        "StringAppendOperator" if version >= (6, 24) => "{id=StringAppendOperator;delimiter=;}",
        // Old versions do not record the size, and under this name RocksDB would build no more filters.
        "rocksdb.BuiltinBloomFilter" => "bloomfilter:10:false",
        value => value,
    };
    settings.0.insert(name, value.into());
}

/// RocksDB puts a backslash before `\`, `#` and `:`, and writes line ends as `\n` and `\r`.
fn unescape(text: &str) -> String {
    let mut chars = text.chars();
    std::iter::from_fn(|| match chars.next()? {
        '\\' => chars.next().map(|escaped| match escaped {
            'n' => '\n',
            'r' => '\r',
            other => other,
        }),
        plain => Some(plain),
    })
    .collect()
}
