//! One entry to every parser of this crate, for the property test below and for the fuzzer in `fuzz/`.

use crate::{
    Settings,
    batch::{Record, Records},
    formats::{
        block,
        log::{self, Entry, LogReader},
    },
    stored_options::StoredOptions,
};

/// Gives `bytes` to the parser that their first byte chooses. Panics if it gives more than they can account for.
pub fn parse_anything(bytes: &[u8]) {
    let Some((choice, bytes)) = bytes.split_first() else { return };
    let text = String::from_utf8_lossy(bytes);
    match choice % 5 {
        0 => {
            let mut again = Vec::new();
            for record in Records(bytes).flatten() {
                if let Record::Operation(operation) = record {
                    operation.write(&mut again);
                }
            }
            assert!(again.len() <= 2 * bytes.len() && Records(&again).all(|record| record.is_ok()));
        }
        1 => {
            // Random bytes never pass a checksum, so they also go in as records, and are then damaged.
            let mut log = log::encode(&bytes.split(|byte| *byte == 0).map(Vec::from).collect::<Vec<_>>());
            log.iter_mut().zip(bytes).filter(|(_, byte)| **byte > 250).for_each(|(stored, byte)| *stored ^= byte);
            for log in [bytes, &log] {
                let (mut reader, mut size) = (LogReader::new(log), 0);
                while let Ok(Some(entry)) = reader.read() {
                    size += if let Entry::Record(record) = entry { record.len() + 1 } else { 1 };
                    assert!(size <= log.len());
                }
            }
        }
        2 => {
            assert!(block::entries(bytes).is_none_or(|entries| entries.len() <= bytes.len()));
            assert!(block::handles(bytes, true, choice & 8 != 0).is_none_or(|handles| handles.len() <= bytes.len()));
        }
        3 => _ = StoredOptions::parse(&text).usable("default"),
        _ => {
            let pairs = text.lines().filter_map(|line| line.split_once('='));
            let settings = Settings(pairs.map(|(name, value)| (name.into(), value.into())).collect());
            _ = (settings.merge(), settings.prefix_length(), settings.options(&rocksdb::Cache::new_lru_cache(0)));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_bytes_are_safe(bytes in vec(prop_oneof![0..16_u8, any::<u8>()], 0..400)) {
            super::parse_anything(&bytes);
        }

        #[test]
        fn any_options_are_safe(
            choice in 3..5_u8,
            text in r#"(\[CFOptions "default"\]\n)?((merge_operator|num_levels|compression_opts|x)=[a-z0-9{};=:\\]{0,12}\n){0,4}"#,
        ) {
            super::parse_anything(&[&[choice], text.as_bytes()].concat());
        }
    }
}
