//! The store's workloads on the plain `rocksdb` crate, to show what Node and Rockery add to RocksDB's own cost.
//!
//! `rocksdb-alone WORKLOAD FOLDER KEYS SECONDS CACHE_BYTES` prints the operations made and the seconds they took. The
//! folder is one that Rockery has created, so its OPTIONS file holds Rockery's defaults. Keys and values are those of
//! data.js, and each workload follows its namesake in workloads/.

use std::{error::Error, time::Instant};

use rocksdb::{Cache, DB, DEFAULT_COLUMN_FAMILY_NAME as DEFAULT, Env, Options, WriteBatch};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const VALUE_SIZE: u32 = 200;
const DISTINCT_VALUES: u32 = 10_007;

fn scatter(mut n: u32) -> u32 {
    n = (n ^ (n >> 16)).wrapping_mul(0x85eb_ca6b);
    n = (n ^ (n >> 13)).wrapping_mul(0xc2b2_ae35);
    n ^ (n >> 16)
}

fn any_index(turn: u32, among: u32) -> u32 {
    (scatter(!turn) >> 1) % among
}

fn key_at(index: u32) -> [u8; 16] {
    let both = (u64::from(scatter(index)) << 32) | u64::from(index);
    std::array::from_fn(|digit| b"0123456789abcdef"[(both >> (60 - 4 * digit)) as usize & 15])
}

fn make_value(index: u32) -> Vec<u8> {
    let half = (0..VALUE_SIZE / 2).step_by(4).flat_map(|at| scatter(index * VALUE_SIZE + at + 1).to_le_bytes());
    half.collect::<Vec<_>>().repeat(2)
}

struct Trial {
    db: DB,
    values: Vec<Vec<u8>>,
    keys: u32,
    seconds: f64,
}

impl Trial {
    fn value_at(&self, index: u32) -> &[u8] {
        &self.values[(index % DISTINCT_VALUES) as usize]
    }

    /// Compares as much as `fingerprint` does.
    fn check(&self, index: u32, found: Option<&[u8]>) -> Result<()> {
        let ends = |value: &[u8]| (value.len(), value.first().copied(), value.last().copied());
        if found.map(ends) == Some(ends(self.value_at(index))) { Ok(()) } else { Err("Wrong value".into()) }
    }

    fn get(&self, index: u32) -> Result<()> {
        self.check(index, self.db.get_pinned(key_at(index))?.as_deref())
    }

    /// Gives `step` the turns up to `most`, `size` at a time, until the time is up.
    fn time(&self, most: u32, size: u32, mut step: impl FnMut(std::ops::Range<u32>) -> Result<()>) -> Result<u32> {
        let started = Instant::now();
        let mut done = 0;
        while done == 0 || (done < most && started.elapsed().as_secs_f64() < self.seconds) {
            let end = most.min(done.saturating_add(size));
            step(done..end)?;
            done = end;
        }
        println!("{done} {}", started.elapsed().as_secs_f64());
        Ok(done)
    }

    fn fill(&self, write: impl FnMut(std::ops::Range<u32>) -> Result<()>) -> Result<()> {
        let written = self.time(self.keys, 1000, write)?;
        (0..written).rev().step_by(written.div_ceil(5000) as usize).try_for_each(|index| self.get(index))
    }

    fn put_batch(&self, indexes: std::ops::Range<u32>) -> Result<()> {
        let mut batch = WriteBatch::default();
        indexes.for_each(|index| batch.put(key_at(index), self.value_at(index)));
        Ok(self.db.write(batch)?)
    }

    fn gets(&self, most: u32, among: u32) -> Result<()> {
        self.time(most, 64, |mut turns| turns.try_for_each(|turn| self.get(any_index(turn, among)))).map(drop)
    }

    fn multi_get(&self, turns: std::ops::Range<u32>) -> Result<()> {
        let indexes: Vec<_> = turns.map(|turn| any_index(turn, self.keys)).collect();
        let keys: Vec<_> = indexes.iter().map(|&index| key_at(index)).collect();
        let family = self.db.cf_handle(DEFAULT).ok_or("There is no default family")?;
        let values = self.db.batched_multi_get_cf(&family, &keys, false);
        indexes.into_iter().zip(values).try_for_each(|(index, value)| self.check(index, value?.as_deref()))
    }

    fn scan(&self) -> Result<()> {
        let mut rows = self.db.raw_iterator();
        let (mut count, mut bytes) = (0, 0);
        rows.seek_to_first();
        while let Some((key, value)) = rows.item() {
            count += 1;
            bytes += key.len() + value.len();
            rows.next();
        }
        rows.status()?;
        let whole = count == self.keys as usize && bytes == count * (16 + VALUE_SIZE as usize);
        if whole { Ok(()) } else { Err("Wrong entries in the scan".into()) }
    }

    fn warm_up(&self) -> Result<()> {
        let mut indexes = vec![0; self.keys.div_ceil(8) as usize];
        let length = indexes.len() as u64;
        (0..self.keys).for_each(|index| indexes[((u64::from(scatter(index)) * length) >> 32) as usize] = index);
        indexes.into_iter().try_for_each(|index| self.get(index))
    }

    fn run(&self, workload: &str) -> Result<()> {
        let keys = self.keys;
        match workload {
            "put" => self.fill(|indexes| {
                Ok(indexes.into_iter().try_for_each(|index| self.db.put(key_at(index), self.value_at(index)))?)
            }),
            // The best that a program can do with 1,000 puts in hand is to write them together.
            "put-concurrent" | "batch" => self.fill(|indexes| self.put_batch(indexes)),
            "scan" => self.time(keys, keys, |_| self.scan()).map(drop),
            "get-hot" => self.gets(keys.saturating_mul(3), keys.min(1000)),
            "get" => self.warm_up().and_then(|()| self.gets(keys, keys)),
            "get-cold" => self.gets(keys.div_ceil(10), keys),
            "multi-get" => self.warm_up().and_then(|()| self.time(keys, 100, |turns| self.multi_get(turns))).map(drop),
            _ => Err(format!("There is no workload {workload}").into()),
        }
    }
}

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let [workload, folder, keys, seconds, cache_size] = &args[..] else {
        return Err("Usage: rocksdb-alone WORKLOAD FOLDER KEYS SECONDS CACHE_BYTES".into());
    };
    let cache = Cache::new_hyper_clock_cache(cache_size.parse()?, 0);
    let (options, families) = Options::load_latest(folder, Env::new()?, false, cache)?;
    let db = DB::open_cf_descriptors(&options, folder, families)?;
    let values = (0..DISTINCT_VALUES).map(make_value).collect();
    Trial { db, values, keys: keys.parse()?, seconds: seconds.parse()? }.run(workload)
}
