//! Options as text under RocksDB's own names, and how they become `rocksdb::Options`.
//!
//! A family's settings are layered: our defaults or its OPTIONS file, then the catalog, then what the caller gives. The
//! default family's also hold the options of the database.

use std::collections::BTreeMap;

use rocksdb::{BlockBasedOptions, Cache, DEFAULT_COLUMN_FAMILY_NAME as DEFAULT, Options};

use crate::{Code, Error, Result, expiry::Reclaimer};

/// Not RocksDB's: present if keys expire, with the default time to live in milliseconds, or 0 for none.
pub const TTL: &str = "rockery_ttl";
pub const MERGE: &str = "merge_operator";
pub const LOG_FOLDER: &str = "wal_dir";
/// Holds for one open, and is never stored.
pub const RECOVERY_MODE: &str = "wal_recovery_mode";
/// RocksDB's parser cannot build these two. One is `bytes per second,refill microseconds,fairness`, the other a boolean.
const RATE_LIMITER: &str = "rate_limiter";
const STATISTICS: &str = "statistics";
/// Overrides `compression`. In what a caller gives, `*` stands for that.
const PER_LEVEL: &str = "compression_per_level";

const DATABASE_DEFAULTS: &[(&str, &str)] = &[
    ("max_open_files", "512"),
    // Bounds the time to reopen.
    ("max_total_wal_size", "67108864"),
    ("max_log_file_size", "4194304"),
    ("keep_log_file_num", "4"),
    ("stats_dump_period_sec", "0"),
    ("stats_persist_period_sec", "0"),
    ("max_background_jobs", "4"),
    // How soon a database that is only being read notices `read_triggered_compaction_threshold`.
    ("max_compaction_trigger_wakeup_seconds", "3"),
    ("bytes_per_sync", "1048576"),
    // Closing a cursor must not delete files on the caller's thread.
    ("avoid_unnecessary_blocking_io", "true"),
];

const FAMILY_DEFAULTS: &[(&str, &str)] = &[
    ("compression", "kLZ4Compression"),
    ("write_buffer_size", "16777216"),
    ("max_write_buffer_number", "4"),
    // Twice RocksDB's, for a fifth less work in each write. Reads that suffer from the extra files get them merged.
    ("level0_file_num_compaction_trigger", "8"),
    ("read_triggered_compaction_threshold", "0.02"),
    // The cached blocks of a table go when it does, so that a database that is only written does not fill the cache.
    ("uncache_aggressiveness", "300"),
    ("memtable_whole_key_filtering", "true"),
    ("memtable_prefix_bloom_size_ratio", "0.02"),
    ("block_based_table_factory.filter_policy", "bloomfilter:10:false"),
    // A get spends its time on misses of the CPU's cache. Fewer blocks and shorter runs in each make for fewer.
    ("block_based_table_factory.block_size", "8192"),
    ("block_based_table_factory.block_restart_interval", "4"),
    ("block_based_table_factory.data_block_index_type", "kDataBlockBinaryAndHash"),
    ("block_based_table_factory.cache_index_and_filter_blocks", "true"),
    ("block_based_table_factory.pin_l0_filter_and_index_blocks_in_cache", "true"),
];

/// Our own families hold queues, whose keys are soon deleted. Scans must not come to wade through the tombstones.
const RESERVED_DEFAULTS: &[(&str, &str)] = &[
    (
        "table_properties_collectors",
        "{id=CompactOnDeletionCollector;window_size=16384;deletion_trigger=8192;deletion_ratio=0.5}",
    ),
    ("memtable_op_scan_flush_trigger", "100000"),
];

const BUILT_IN_MERGES: &[&str] =
    &["BytesXOR", "bytesxor", "PutOperator", "put", "MergeSortOperator", "sortlist", "StringAppendTESTOperator"];

/// How a family merges.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(tag = "operator", rename_all = "lowercase")]
pub enum Merge {
    Add,
    Max,
    Append { separator: String },
    Other { name: String },
}

/// Option names and their values. A nested option has a dotted name.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Settings(pub BTreeMap<String, String>);

impl<'a> FromIterator<&'a (&'a str, &'a str)> for Settings {
    fn from_iter<I: IntoIterator<Item = &'a (&'a str, &'a str)>>(pairs: I) -> Self {
        Self(pairs.into_iter().map(|(name, value)| (name.to_string(), value.to_string())).collect())
    }
}

impl Settings {
    pub(crate) fn defaults(family: &str) -> Self {
        let more = match family {
            DEFAULT => DATABASE_DEFAULTS,
            _ if family.starts_with("rockery:") => RESERVED_DEFAULTS,
            _ => &[],
        };
        FAMILY_DEFAULTS.iter().chain(more).collect()
    }

    /// These settings, overridden by `later`.
    pub(crate) fn with(&self, later: &Self) -> Self {
        Self(self.0.iter().chain(&later.0).map(|(name, value)| (name.clone(), value.clone())).collect())
    }

    /// Those with one of these names.
    pub(crate) fn only(&self, names: &[&str]) -> Self {
        let mut chosen = self.clone();
        chosen.0.retain(|name, _| names.contains(&name.as_str()));
        chosen
    }

    /// What says how a family's stored bytes are to be read.
    pub(crate) fn meaning(&self) -> Self {
        let names: Vec<_> = [TTL, MERGE].into_iter().filter(|name| self.get(name).is_some()).collect();
        self.only(&names)
    }

    /// Makes the compression that `given` asks for the one that is used, in a family that has these settings.
    pub(crate) fn complete(&self, given: &Self) -> Self {
        let compression = given.get("compression").or(self.get("compression")).unwrap_or("kLZ4Compression");
        let per_level = match (given.0.get(PER_LEVEL), self.get(PER_LEVEL)) {
            (Some(levels), _) => levels.replace('*', compression),
            (None, Some(_)) if self.get("compression") != Some(compression) => String::new(),
            _ => return given.clone(),
        };
        given.with(&[(PER_LEVEL, &*per_level)].iter().collect())
    }

    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|value| !matches!(*value, "" | "nullptr"))
    }

    pub(crate) fn ttl(&self) -> Option<u64> {
        self.get(TTL)?.parse().ok()
    }

    pub(crate) fn memtable_size(&self) -> u64 {
        self.get("write_buffer_size").and_then(|size| size.parse().ok()).unwrap_or(u64::MAX)
    }

    pub(crate) fn prefix_length(&self) -> Option<usize> {
        let extractor = self.get("prefix_extractor")?;
        extractor.strip_prefix("rocksdb.FixedPrefix.").or(extractor.strip_prefix("fixed:"))?.parse().ok()
    }

    pub(crate) fn merge(&self) -> Option<Merge> {
        let text = self.get(MERGE)?;
        let field = |name| text.trim_matches(['{', '}']).split(';').find_map(|field| field.strip_prefix(name));
        Some(match field("id=").unwrap_or(text) {
            "UInt64AddOperator" | "uint64add" => Merge::Add,
            "MaxOperator" | "max" => Merge::Max,
            "StringAppendOperator" | "stringappend" => {
                Merge::Append { separator: field("delimiter=").unwrap_or(",").into() }
            }
            name => Merge::Other { name: name.into() },
        })
    }

    /// The name of a merge operator that is another program's code.
    pub(crate) fn foreign_merge(&self) -> Option<String> {
        match self.merge()? {
            Merge::Other { name } if !BUILT_IN_MERGES.contains(&&*name) => Some(name),
            _ => None,
        }
    }

    /// Those of `given` that differ from these. Refuses what would change the meaning of the family's stored bytes.
    pub(crate) fn changes(&self, family: &str, given: &Self) -> Result<Self> {
        let refuse = |what| {
            Err(Code::Exists.because(format!(
                "The column family {family:?} exists {what}. Leave the option out, or copy the data to a new family."
            )))
        };
        if given.ttl().is_some() && self.ttl().is_none() {
            return refuse("without ttl, and only a new family can take it");
        }
        if given.0.contains_key(MERGE) && given.merge() != self.merge() {
            return refuse(if self.merge().is_some() { "with another merge operator" } else { "without merge" });
        }
        let agree = |old: &str, new: &str| old == new || old.parse::<f64>().is_ok_and(|old| new.parse() == Ok(old));
        let mut changes = self.complete(given);
        changes.0.retain(|name, new| name != MERGE && !agree(self.0.get(name).map_or("", String::as_str), new));
        Ok(changes)
    }

    /// Builds RocksDB's options, with `cache` for its blocks.
    pub(crate) fn options(&self, cache: &Cache) -> Result<Options> {
        if self.ttl().is_some() && self.merge().is_some() {
            return Err(Code::InvalidArgument.because("A column family cannot have both ttl and merge."));
        }
        let mut options = Options::default();
        let mut table = BlockBasedOptions::default();
        table.set_block_cache(cache);
        options.set_block_based_table_factory(&table);

        let plain = || self.0.iter().filter(|(name, _)| ![TTL, RATE_LIMITER, STATISTICS].contains(&name.as_str()));
        let mut options = parse(options, plain())?;
        if let Some(limit) = self.get(RATE_LIMITER) {
            match limit.split(',').map(str::parse).collect::<Vec<_>>()[..] {
                [Ok(rate @ 1..), Ok(refill @ 1..), Ok(fairness @ 1..=100)] => {
                    options.set_ratelimiter(rate, refill, fairness as i32)
                }
                _ => return Err(invalid(RATE_LIMITER, limit)),
            }
        }
        if self.get(STATISTICS) == Some("true") {
            options.enable_statistics();
        } else {
            crate::counters::enable(&mut options);
        }
        // Parsing keeps no callback alive, so this comes last.
        if let Some(ttl) = self.ttl() {
            options.set_compaction_filter_factory(Reclaimer::new(ttl));
        }
        if self.foreign_merge().is_some() {
            // Without any operator a log that holds a merge cannot be read. With this, only the merged keys fail.
            options.set_merge_operator_associative("rockery.absent", |_, _, _| None);
        }
        Ok(options)
    }
}

fn parse<'a>(mut base: Options, pairs: impl Iterator<Item = (&'a String, &'a String)>) -> Result<Options> {
    let mut text = String::new();
    for (name, value) in pairs {
        if !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte)) || !is_one_value(value) {
            return Err(invalid(name, value));
        }
        text += &format!("{name}={value};");
    }
    base.get_options_from_string(text)
        .map_err(|error| Code::InvalidArgument.because(format!("The options are refused by RocksDB ({error}).")))
}

/// Whether RocksDB would take all of `value` for the value, and nothing in it for a further option.
fn is_one_value(value: &str) -> bool {
    let mut depth = 0u32;
    let enclosed = value.starts_with('{');
    value.bytes().enumerate().all(|(index, byte)| {
        match byte {
            b'{' => depth += 1,
            b'}' if depth == 0 => return false,
            b'}' => depth -= 1,
            b';' => return enclosed && depth > 0,
            _ => {}
        }
        !enclosed || depth > 0 || index + 1 == value.len()
    }) && depth == 0
}

fn invalid(name: &str, value: &str) -> Error {
    Code::InvalidArgument.because(format!("The RocksDB option {name:?} cannot be {value:?}."))
}
