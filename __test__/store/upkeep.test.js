// Bulk loads, flushes, compactions and figures.
import { randomBytes } from 'node:crypto'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { utf8 } from 'rockery'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { coded, fill, keysOf, numbered, pairsOf } from './entries.js'

const text = { keys: utf8, values: utf8 }
const noise = (family, count, options) =>
  Promise.all(numbered(count).map((key) => family.put(key, randomBytes(200), options)))

test('ingest takes pairs, entries and cursors, and replaces what their keys had', async (t) => {
  const db = await temporaryDatabase(t, text)
  const other = await db.createCf('other', { ...text, ttl: 3_600_000 })
  const keys = numbered(10_000)
  await fill(db, ['00001', 'z'])
  for (let reads = 0; reads < 3; reads++) t.is(db.getSync('00001'), '00001')
  const before = db.snapshot()
  t.is(await db.ingest(new Map(keys.map((key) => [key, 'new']))), 10_000)
  t.deepEqual([db.getSync('00001'), db.getSync('z'), before.getSync('00001')], ['new', 'z', '00001'])
  t.is(await other.ingest(db.iterator()), 10_001)
  t.is(await other.ingest([{ key: 'z', value: 'expired', expiresAt: 1 }]), 1)
  t.is(await other.ingest([]), 0)
  t.deepEqual(
    await pairsOf(other.iterator()),
    keys.map((key) => [key, 'new']),
  )
})

test('an ingest that fails stores nothing and leaves no file', async (t) => {
  const db = await temporaryDatabase(t, text)
  const sorted = numbered(5000).map((key) => [key, 'v'])
  async function* failing() {
    yield* sorted
    throw new Error('the source broke')
  }
  await t.throwsAsync(db.ingest([...sorted, ['04999', 'twice']]), coded('INVALID_ARGUMENT', /Entry 5000/))
  await t.throwsAsync(db.ingest([...sorted, ['z', 1]]), coded('INVALID_ARGUMENT'))
  await t.throwsAsync(db.ingest(failing()), { message: 'the source broke' })
  t.deepEqual(await keysOf(db.iterator()), [])
  t.deepEqual(
    readdirSync(db.path, { recursive: true }).filter((name) => name.endsWith('.sst')),
    [],
  )
})

test('an ingest into what a transaction has read runs it again', async (t) => {
  const db = await temporaryDatabase(t, text)
  for (const [key, read] of [
    ['a', (tx) => tx.has('a')],
    ['b1', (tx) => tx.prefixIterator('b').valid()],
  ]) {
    const seen = []
    await db.tx(async (tx) => {
      if (seen.push(await read(tx)) === 1) await db.ingest([[key, 'v']])
      tx.put('done', 'v')
    })
    t.deepEqual(seen, [false, true])
  }
})

test('flush moves writes to tables, which stats, properties and sizes show', async (t) => {
  const db = await temporaryDatabase(t, { keys: utf8, cacheSize: 1 << 24, families: { other: {} } })
  void noise(db, 2000)
  await db.flush()
  await db.get('00001')
  const { families, ...stats } = db.stats()
  t.like(stats, {
    sequence: 2000,
    cacheSize: 1 << 24,
    writes: 'normal',
    backgroundErrors: 0,
    diskSize: families[0].diskSize,
  })
  t.like(families, [
    { name: 'default', keys: 2000 },
    { name: 'other', keys: 0, diskSize: 0 },
  ])
  t.true(stats.diskSize > 400_000 && stats.cacheUsed > 0)
  t.is(db.property('rocksdb.num-files-at-level0'), '1')
  t.is(db.property('rocksdb.nothing'), undefined)
  const [all, half, none] = await Promise.all(
    [{}, { lt: '01000' }, { gt: 'b', lt: 'a' }].map((range) => db.approximateSize(range)),
  )
  t.true(all > 400_000 && half > 0.4 * all && half < 0.6 * all && none === 0)
})

test('the statistics count a cold read as a miss, and each repeat as one hit', async (t) => {
  const db = await temporaryDatabase(t)
  await db.put('k', 'v')
  await db.flush()
  t.like(db.stats(), { cacheHits: 0, cacheMisses: 0 })
  for (let read = 0; read < 10; read++) db.getSync('k')
  t.like(db.stats(), { cacheHits: 9, cacheMisses: 1 })
})

test('the statistics say that writes are held back, and for how long they have been', async (t) => {
  const limits = { level0_file_num_compaction_trigger: 1, level0_slowdown_writes_trigger: 1 }
  const db = await temporaryDatabase(t, { rocksdb: { ...limits, write_buffer_size: 1 << 16 } })
  t.like(db.stats(), { writes: 'normal', stallTime: 0 })
  let wasHeld = false
  for (let turn = 0; turn < 5000 && !(wasHeld && db.stats().stallTime > 0); turn++) {
    await db.put('k', randomBytes(1 << 15))
    wasHeld ||= db.stats().writes !== 'normal'
  }
  t.true(wasHeld && db.stats().stallTime > 0)
})

test('compaction reclaims deleted and expired keys, and keeps the rest', async (t) => {
  const db = await temporaryDatabase(t, { keys: utf8, ttl: Infinity })
  for (const remove of [
    () => noise(db, 2000, { expiresAt: 1 }),
    () =>
      noise(db, 2000)
        .then(() => db.flush())
        .then(() => db.deleteRange('0', '1')),
  ]) {
    await db.put('kept', 'v')
    await remove()
    await db.flush()
    t.true(db.stats().diskSize > 400_000)
    await db.compact()
    t.true((await db.approximateSize()) < 10_000)
    t.deepEqual(await keysOf(db.iterator()), ['kept'])
  }
})

test('a compaction that meets damage says so', async (t) => {
  let db = await temporaryDatabase(t)
  await noise(db, 2000)
  await db.flush()
  await db.close()
  const table = join(
    db.path,
    readdirSync(db.path).find((name) => name.endsWith('.sst')),
  )
  const whole = readFileSync(table)
  writeFileSync(table, whole.with(5000, whole[5000] ^ 1))
  db = await openAt(t, db.path)
  await db.put('00100', 'v')
  await t.throwsAsync(db.compact(), coded('CORRUPTION'))
})

test('close ends a compaction, and nothing is lost', async (t) => {
  const db = await temporaryDatabase(t, { keys: utf8 })
  await noise(db, 5000)
  const [compacted] = await Promise.allSettled([db.compact(), db.close()])
  t.true(compacted.status === 'fulfilled' || compacted.reason.code === 'CLOSED')
  t.is((await keysOf((await openAt(t, db.path)).iterator())).length, 5000)
})
