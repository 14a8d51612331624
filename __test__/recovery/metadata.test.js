import { cpSync, readFileSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { check, open, repair } from 'rockery'
import { coded, numbered } from '../store/entries.js'
import { openAt, temporaryFolder } from '../support/folders.js'
import {
  filesOf,
  flip,
  garble,
  halve,
  largest,
  load,
  matching,
  mend,
  remove,
  rowsOf,
  sizeOf,
  text,
  varied,
  written,
} from './databases.js'

const MANIFEST = /^MANIFEST/
const damages = {
  'a missing CURRENT': (path) => remove(path, /CURRENT/),
  'a garbled CURRENT': (path) => garble(join(path, 'CURRENT')),
  'a missing MANIFEST': (path) => remove(path, MANIFEST),
  'a flipped MANIFEST': (path) => flip(largest(path, MANIFEST)),
  'a cut MANIFEST': (path) => halve(largest(path, MANIFEST)),
  'an empty MANIFEST': (path) => truncateSync(largest(path, MANIFEST)),
  'missing OPTIONS': (path) => remove(path, /OPTIONS/),
  'garbled OPTIONS': (path) => matching(path, /OPTIONS/).forEach(garble),
  'cut OPTIONS': (path) => matching(path, /OPTIONS/).forEach(halve),
  'a garbled ROCKERY': (path) => garble(join(path, 'ROCKERY')),
  'the loss of CURRENT and ROCKERY': (path) => remove(path, /CURRENT|ROCKERY/),
  'the loss of CURRENT, MANIFEST and OPTIONS': (path) => remove(path, /CURRENT|MANIFEST|OPTIONS/),
}

for (const [name, damage] of Object.entries(damages)) {
  test(`${name} costs no row, family or option`, async (t) => {
    const path = await varied(t)
    const before = await rowsOf(path)
    damage(path)
    t.deepEqual((await mend(t, path)).losses, [])
    t.deepEqual(await rowsOf(path), before)
    t.regex(readFileSync(matching(path, /OPTIONS/).at(-1), 'utf8'), /FixedPrefix\.2/)
    const db = await openAt(t, path, text)
    await Promise.all([db.cf('notes').merge('n', 'c'), db.cf('brief').put('gone', 'v', { expiresAt: 1 })])
    t.deepEqual([await db.cf('notes', text).get('n'), await db.cf('brief').has('gone')], ['abc', false])
  })
}

test('a MANIFEST cut after any edit loses nothing, whether open refuses it or not', async (t) => {
  const whole = await written(t, { families: { other: {} } }, async (db) => {
    for (const version of 'ab') {
      await Promise.all([load(db, ['k', version], version), load(db.cf('other', text), [version])])
      await Promise.all([db.flush(), db.cf('other').flush()])
    }
    await db.compact()
  })
  const [before, bytes] = [await rowsOf(whole), readFileSync(largest(whole, MANIFEST))]
  for (let end = 0; end < bytes.length; end += 7 + bytes.readUInt16LE(end + 4)) {
    const path = temporaryFolder(t)
    cpSync(whole, path, { recursive: true })
    truncateSync(largest(path, MANIFEST), end)
    await open(path).then(
      (db) => db.close(),
      (error) => t.is(error.code, 'CORRUPTION'),
    )
    await repair(path)
    t.deepEqual(await rowsOf(path), before, `cut at ${end} of ${bytes.length}`)
  }
})

test('without ROCKERY and MANIFEST, the rows of a family with no table are kept', async (t) => {
  const path = await written(t, { families: { notes: { merge: 'append' } } }, (db) => db.cf('notes').merge('n', 'a'))
  const before = await rowsOf(path)
  remove(path, /ROCKERY|MANIFEST/)
  await mend(t, path)
  t.deepEqual(await rowsOf(path), before)
})

test('a log in wal_dir is applied, and stays there', async (t) => {
  const logs = temporaryFolder(t)
  const path = await varied(t, { rocksdb: { wal_dir: logs } })
  const before = await rowsOf(path)
  remove(path, MANIFEST)
  await mend(t, path)
  t.deepEqual(await rowsOf(path, 'write'), before)
  t.deepEqual([matching(path, /\.log$/).length, matching(logs, /\.log$/).length > 0], [0, true])
})

const ingesting = async (db) => {
  await load(db, ['a', 'b'])
  await db.ingest([
    ['b', 'ingested'],
    ['c', 'ingested'],
  ])
  await load(db, ['c'])
}

test('an ingested table keeps its place in time if the MANIFEST still names it', async (t) => {
  const path = await written(t, { families: { other: {} } }, ingesting)
  const before = await rowsOf(path)
  writeFileSync(largest(path, MANIFEST), 'no record at all', { flag: 'a' })
  await mend(t, path)
  t.deepEqual(await rowsOf(path), before)
})

test('without a MANIFEST, an ingested table is kept and warned of', async (t) => {
  const path = await written(t, { families: { other: {} } }, (db) => db.cf('other').ingest([['k', 'ingested']]))
  remove(path, MANIFEST)
  t.regex((await mend(t, path)).warnings.join(), /\d\.sst/)
  t.true(Object.values(await rowsOf(path)).includes('ingested'))
})

const withBlobs = (t) =>
  written(t, { rocksdb: { enable_blob_files: true } }, async (db) => {
    for (const count of [300, 100]) await load(db, numbered(count), count).then(() => db.flush())
    await db.compact()
  })

test('blob values survive a repair', async (t) => {
  const path = await withBlobs(t)
  const before = await rowsOf(path)
  remove(path, /CURRENT|OPTIONS/)
  await mend(t, path)
  t.deepEqual(await rowsOf(path), before)
})

for (const [name, damage] of Object.entries({
  'no MANIFEST': (path) => remove(path, MANIFEST),
  'a flipped blob file': (path) => flip(largest(path, /blob$/)),
  'a cut blob file': (path) => truncateSync(largest(path, /blob$/), sizeOf(largest(path, /blob$/)) - 1),
})) {
  test(`with blobs and ${name}, repair refuses and touches nothing`, async (t) => {
    const path = await withBlobs(t)
    damage(path)
    const files = filesOf(path)
    t.false((await check(path)).ok)
    await t.throwsAsync(repair(path), coded('UNSUPPORTED', /blob/))
    t.deepEqual(filesOf(path), files)
  })
}

test('merges whose operator no file records are refused, not dropped', async (t) => {
  const path = await varied(t)
  remove(path, /CURRENT|OPTIONS|ROCKERY/)
  const files = filesOf(path)
  await t.throwsAsync(repair(path), coded('UNSUPPORTED', /notes/))
  t.deepEqual(filesOf(path), files)
})
