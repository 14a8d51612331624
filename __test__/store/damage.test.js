import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { destroy, open, utf8 } from 'rockery'
import { openAt, temporaryFolder } from '../support/folders.js'

const text = { keys: utf8, values: utf8, compression: 'none' }
const corruption = { code: 'CORRUPTION' }
const keyOf = (n) => String(n).padStart(5, '0')
const fileOf = (path, ending) =>
  join(
    path,
    readdirSync(path).find((name) => name.endsWith(ending)),
  )
const count = async (db) => (await db.iterator().toArray()).length

/** A closed database whose log has one record, all of one size, for each row. */
async function logged(t, rows) {
  const path = temporaryFolder(t)
  const db = await open(path, text)
  for (let n = 0; n < rows; n++) db.putSync(keyOf(n), 'v'.repeat(100))
  await db.close()
  return path
}

/** The same rows in one table file, which opening makes of the log. */
async function tabled(t, rows) {
  const path = await logged(t, rows)
  await (await open(path)).close()
  return path
}

function flip(file, at, bits = 0xff) {
  const bytes = readFileSync(file)
  bytes[at] ^= bits
  writeFileSync(file, bytes)
}

for (const [tail, rows, tear] of [
  ['is cut within a record', 999, (log, size) => truncateSync(log, size - 30)],
  ['ends in part of a header', 1000, (log) => writeFileSync(log, 'abc', { flag: 'a' })],
  ['ends in zeroes', 1000, (log) => writeFileSync(log, Buffer.alloc(40_000), { flag: 'a' })],
  ['ends in a garbled record', 999, (log, size) => flip(log, size - 30)],
]) {
  test(`a log that ${tail} opens, and keeps later writes`, async (t) => {
    const path = await logged(t, 1000)
    tear(fileOf(path, '.log'), statSync(fileOf(path, '.log')).size)
    const db = await open(path, text)
    t.is(await count(db), rows)
    await Promise.all([db.put('later', 'v'), db.close()])
    t.is(await count(await openAt(t, path)), rows + 1)
  })
}

for (const [size, rows] of Object.entries({ short: 10, long: 1000 })) {
  test(`any flipped byte early in a ${size} log gives CORRUPTION, and the log is kept`, async (t) => {
    const path = await logged(t, rows)
    const log = fileOf(path, '.log')
    const second = 7 + readFileSync(log).readUInt16LE(4)
    for (const [part, at] of Object.entries({ checksum: 0, length: 4, 'high length': 5, type: 6, payload: 50 })) {
      for (const [record, bits] of [0, second].flatMap((start) => [0x01, 0x10, 0xff].map((mask) => [start, mask]))) {
        flip(log, record + at, bits)
        await t.throwsAsync(open(path), { ...corruption, message: /repair/ }, `${part} ^ ${bits} at ${record}`)
        flip(log, record + at, bits)
      }
    }
    t.is(await count(await openAt(t, path)), rows)
  })
}

test('a missing CURRENT gives CORRUPTION, and no file is lost', async (t) => {
  const path = await tabled(t, 10)
  rmSync(join(path, 'CURRENT'))
  const files = readdirSync(path)
  await t.throwsAsync(open(path), corruption)
  t.deepEqual(readdirSync(path), files)
})

test('a flipped byte in a table gives CORRUPTION, never a short scan', async (t) => {
  const path = await tabled(t, 1000)
  const table = fileOf(path, '.sst')
  flip(table, readFileSync(table).length >> 1)
  const db = await openAt(t, path, text)
  const keys = Array.from({ length: 1000 }, (_, n) => keyOf(n))
  for (const range of [{}, { reverse: true }, { values: false }]) {
    await t.throwsAsync(db.iterator(range).toArray(), corruption)
    t.throws(() => [...db.iterator(range)], corruption)
    await t.throwsAsync(
      db.tx((tx) => tx.iterator(range).toArray()),
      corruption,
    )
  }
  await t.throwsAsync(db.multiGet(keys), corruption)
  await t.throwsAsync(Promise.all(keys.map((key) => db.get(key))), corruption)
})

test('nextMany gives what it has taken before it meets damage, and then CORRUPTION at each call', async (t) => {
  const path = await tabled(t, 1000)
  const table = fileOf(path, '.sst')
  flip(table, readFileSync(table).lastIndexOf('v'.repeat(100)))
  const cursor = (await openAt(t, path, text)).iterator()
  const keys = (await cursor.nextMany(1000)).map(({ key }) => key)
  t.true(keys.length > 0)
  t.deepEqual(keys, Array.from(keys.keys(), keyOf))
  for (let call = 0; call < 2; call++) await t.throwsAsync(cursor.nextMany(1000), corruption)
})

test('a clear that meets damage fails by itself, among writes that succeed', async (t) => {
  const path = await tabled(t, 1000)
  const table = fileOf(path, '.sst')
  flip(table, readFileSync(table).lastIndexOf('v'.repeat(100)))
  const db = await openAt(t, path, text)
  const outcomes = await Promise.allSettled([db.put('!before', 'v'), db.clear(), db.put('!after', 'v')])
  t.deepEqual(
    outcomes.map(({ reason }) => reason?.code),
    [undefined, 'CORRUPTION', undefined],
  )
  t.deepEqual(await db.multiGet(['!before', '!after']), ['v', 'v'])
})

test("destroy leaves a user's files, whatever their names", async (t) => {
  const path = await tabled(t, 10)
  const names = ['000099.log', '1.sst', '2024.log', '20240101.log', 'LOG.old.txt', 'MANIFEST-1', 'notes.txt']
  for (const name of names) writeFileSync(join(path, name), 'mine\n')
  await destroy(path)
  t.deepEqual(readdirSync(path).toSorted(), names)
})

test('destroy touches nothing in a folder that holds no database', async (t) => {
  const path = temporaryFolder(t)
  const names = ['2024.log', 'CURRENT', 'LOCK', 'LOG']
  for (const name of names) writeFileSync(join(path, name), 'mine\n')
  await t.throwsAsync(destroy(path), { code: 'NOT_FOUND' })
  t.deepEqual(readdirSync(path).toSorted(), names)
})

test("open refuses a folder where RocksDB would delete a user's file, and leaves the others be", async (t) => {
  for (const path of [temporaryFolder(t), await tabled(t, 10)]) {
    for (const name of ['2024.log', 'notes.txt']) writeFileSync(join(path, name), 'mine\n')
    await t.throwsAsync(open(path), { code: 'INVALID_ARGUMENT', message: /2024\.log/ })
    t.is(readFileSync(join(path, '2024.log'), 'utf8'), 'mine\n')
    rmSync(join(path, '2024.log'))
    await (await open(path)).close()
    t.is(readFileSync(join(path, 'notes.txt'), 'utf8'), 'mine\n')
  }
})

test("a new database is refused beside a user's file that is named just like a table", async (t) => {
  const path = temporaryFolder(t)
  writeFileSync(join(path, '000002.sst'), 'mine\n')
  await t.throwsAsync(open(path), { code: 'INVALID_ARGUMENT', message: /000002\.sst/ })
  t.deepEqual(readdirSync(path), ['000002.sst'])
})
