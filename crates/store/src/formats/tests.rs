//! The parsers take any bytes, without a panic, and give no more than those bytes can account for.

use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};

use super::log;
use super::{blob, block, manifest::Manifest, table::Table, table_writer::PlainTable};

/// Mostly small numbers, which pass for tags and lengths, and the bytes of huge ones.
fn bytes() -> impl Strategy<Value = Vec<u8>> {
    vec(prop_oneof![4 => 0..8_u8, 1 => Just(0xff), 1 => Just(103), 2 => any::<u8>()], 0..300)
}

#[test]
fn a_block_cannot_spell_out_the_square_of_its_size() {
    let mut block = [&[0, 0x80, 0x80, 4, 0][..], &[b'k'; 1 << 16]].concat();
    block.extend([0x80, 0x80, 4, 0, 0].repeat(100_000));
    block.extend([0, 0, 0, 0, 1, 0, 0, 0]);
    assert!(block::entries(&block).is_none());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn any_bytes_are_safe_as_a_block(bytes in bytes(), compression in 0..9_u8, deltas: bool, first_keys: bool) {
        let stored = [&bytes[..], &[compression, 0, 0, 0, 0]].concat();
        prop_assert!(block::decompress(&stored, &[]).is_none_or(|block| block.len() <= 1 << 30));
        for block in [[&bytes[..], &[0, 0, 0, 0, 1, 0, 0, 0]].concat(), bytes] {
            prop_assert!(block::entries(&block).is_none_or(|entries| entries.len() <= block.len()));
            prop_assert!(block::handles(&block, deltas, first_keys).is_none_or(|all| all.len() <= block.len()));
        }
    }

    #[test]
    fn any_bytes_are_safe_as_a_file(records in vec(bytes(), 0..4), count: u64) {
        let file = tempfile::NamedTempFile::new()?;
        let blob = [&2_395_959_u32.to_le_bytes()[..], &records.concat()].concat();
        for bytes in [records.concat(), log::encode(&records), blob] {
            std::fs::write(&file, &bytes)?;
            Manifest::read(file.path())?;
            prop_assert!(Table::open(file.path())?.blocks.len() <= bytes.len());
            prop_assert!(!blob::is_whole(file.path(), count)?);
        }
    }

    #[test]
    fn a_damaged_table_gives_only_rows_that_it_had(values in vec(bytes(), 1..6), at: Index, bits: u8, cut: bool) {
        let file = tempfile::NamedTempFile::new()?;
        let rows: Vec<_> = (0..).zip(values).map(|(key, value)| (vec![key, 1, 9, 0, 0, 0, 0, 0, 0], value)).collect();
        let mut plain = PlainTable::create(file.path())?;
        rows.chunks(2).try_for_each(|rows| plain.add(&rows.to_vec()))?;
        let at = at.index(plain.finish(&Vec::new(), 0, "default")? as usize);
        let mut bytes = std::fs::read(&file)?;
        bytes[at] ^= bits;
        bytes.truncate(if cut { at } else { bytes.len() });
        std::fs::write(&file, bytes)?;

        let table = Table::open(file.path())?;
        for block in &table.blocks {
            let found = table.stored(*block)?.and_then(|stored| table.rows(&stored)).unwrap_or_default();
            prop_assert!(found.iter().all(|row| rows.contains(row)));
        }
    }
}
