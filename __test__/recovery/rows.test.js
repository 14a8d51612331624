import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename } from 'node:path'
import test from 'ava'
import { numbered } from '../store/entries.js'
import {
  assertCovered,
  assertHealthy,
  flip,
  halve,
  largest,
  load,
  mend,
  remove,
  rowsOf,
  sizeOf,
  varied,
  written,
} from './databases.js'

const TABLE = /\.sst$/
/** A block of 16 KiB holds fewer rows than this. */
const BLOCK = 130
const table = (options) => ({ rocksdb: { block_based_table_factory: options } })
const twoLevels = table({ index_type: 'TwoLevelIndexSearch', partition_filters: true, metadata_block_size: 256 })
const forms = {
  ...Object.fromEntries(
    ['none', 'lz4', 'snappy', 'zstd', 'zlib', 'bzip2', 'lz4hc'].map((it) => [`compression ${it}`, { compression: it }]),
  ),
  'a dictionary': { compression: 'zstd', rocksdb: { compression_opts: { max_dict_bytes: 4096 } } },
  'a two-level index': twoLevels,
  'first keys in its index': table({ index_type: 'kBinarySearchWithFirstKey', index_block_restart_interval: 4 }),
  'hashed blocks': table({ data_block_index_type: 'kDataBlockBinaryAndHash', checksum: 'kxxHash64' }),
  'format 2': table({ format_version: 2, checksum: 'kCRC32c' }),
  'format 5': table({ format_version: 5, checksum: 'kxxHash' }),
  blobs: { rocksdb: { enable_blob_files: true } },
}
const tabled = (t, options) => written(t, options, (db) => load(db, numbered(2000)).then(() => db.flush()))

/** Damages the largest table, and gives the rows that this costs. */
async function cost(t, path, damage) {
  const [before, file] = [await rowsOf(path), largest(path, TABLE)]
  damage(file)
  const report = await mend(t, path)
  t.true(report.damage.some((it) => it.file === basename(file)))
  return assertCovered(t, before, await rowsOf(path), report).length
}

for (const [name, options] of Object.entries(forms)) {
  test(`a table with ${name} is healthy, and a bad block costs that block alone`, async (t) => {
    const path = await tabled(t, options)
    await assertHealthy(t, path)
    const lost = await cost(t, path, (file) => flip(file, sizeOf(file) >> 2))
    t.true(lost > 0 && lost < (name === 'blobs' ? 1000 : BLOCK), `${lost} rows`)
  })
}

for (const [name, least, most, damage] of [
  ['is missing', 1900, 2000, (file) => rmSync(file)],
  ['is all zeroes', 1900, 2000, (file) => writeFileSync(file, Buffer.alloc(sizeOf(file)))],
  ['is cut in half', 800, 1000 + BLOCK, halve],
  ['has a bad first block', 1, BLOCK, (file) => flip(file, 100)],
  ['has a bad footer', 0, 0, (file) => flip(file, sizeOf(file) - 3)],
  ['has bad properties', 0, 0, (file) => flip(file, readFileSync(file).lastIndexOf('Bytewise'))],
]) {
  test(`a table that ${name} costs only the range that is reported`, async (t) => {
    const lost = await cost(t, await varied(t), damage)
    t.true(least <= lost && lost <= most, `${lost} rows`)
  })
}

for (const [index, options] of Object.entries({ plain: {}, 'two-level': twoLevels })) {
  // The index lies just before the properties, and the filter before the index.
  for (const [part, back] of Object.entries({ index: 50, filter: 1500 })) {
    test(`a bad ${index} ${part} costs nothing`, async (t) => {
      const damage = (file) => flip(file, readFileSync(file).indexOf('rocksdb.block.based') - back)
      t.is(await cost(t, await tabled(t, options), damage), 0)
    })
  }
}

test('a bad block and no MANIFEST cost that block alone', async (t) => {
  const path = await varied(t)
  t.true((await cost(t, path, (file) => (flip(file), remove(path, /MANIFEST/)))) < BLOCK)
})

for (const [name, write] of Object.entries({
  'range deletes': (db) =>
    db
      .deleteRange('0', '1')
      .then(() => load(db, numbered(2000).slice(500), 'new'))
      .then(() => db.flush()),
  'ingested rows': (db) => db.ingest(numbered(2000).map((key) => [key, key.repeat(25)])),
})) {
  test(`${name} still hide older values once their table is rewritten`, async (t) => {
    const path = await written(t, { compression: 'none' }, async (db) => {
      await load(db, [...numbered(100), '01999'])
      await db.flush()
      await write(db)
    })
    t.true((await cost(t, path, flip)) < BLOCK)
  })
}

for (const [place, part] of Object.entries({ first: 0.01, middle: 0.5, last: 0.99 })) {
  test(`a bad record in the ${place} block of the log costs at most the rest of that block`, async (t) => {
    const path = await written(t, {}, (db) => numbered(1000).forEach((key) => db.putSync(key, 'v'.repeat(100))))
    const [before, log] = [await rowsOf(path), largest(path, /\.log$/)]
    const at = Math.floor(sizeOf(log) * part)
    flip(log, at)
    const report = await mend(t, path)
    const lost = assertCovered(t, before, await rowsOf(path), report).length
    t.true(lost > 0 && lost <= (32_768 - (at % 32_768)) / 127 + 2, `${lost} rows`)
    t.is(report.losses[0].writes, place === 'last' ? undefined : lost)
  })
}
