// The feed of commits.
import { randomBytes } from 'node:crypto'
import test from 'ava'
import { int64, json, open, utf8 } from 'rockery'
import { reservedFamily } from '../../dist/src/store/internal.js'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { inThread } from '../support/threads.js'
import { coded, fill, numbered, pairsOf } from './entries.js'

const text = { keys: utf8, values: utf8 }

async function take(feed, count) {
  const changes = []
  for await (const change of feed) if (changes.push(change) === count) break
  return changes
}

const keysIn = (changes) => changes.map(({ operations }) => operations.map(({ key }) => String(key)).join('+'))

test('each commit is one change, even where several shared a write', async (t) => {
  const db = await temporaryDatabase(t, { keys: utf8, values: json(), families: { other: {} } })
  await Promise.all([
    db.put('a', { n: 1 }),
    db.delete('b'),
    db.tx([
      { type: 'put', key: 'c', value: 'x', cf: 'other' },
      { type: 'deleteRange', from: 'd', to: 'e' },
    ]),
  ])
  const [c, d, e, x] = [...'cdex'].map((letter) => Buffer.from(letter))
  t.deepEqual(await take(db.changes({ since: 0 }), 3), [
    { sequence: 1, operations: [{ type: 'put', key: 'a', value: { n: 1 } }] },
    { sequence: 2, operations: [{ type: 'delete', key: 'b' }] },
    {
      sequence: 4,
      operations: [
        { type: 'put', key: c, value: x, cf: 'other' },
        { type: 'deleteRange', from: d, to: e, cf: 'default' },
      ],
    },
  ])
  t.deepEqual(keysIn(await take(db.changes({ since: 1 }), 1)), ['b'])
})

test('a feed goes on from the log to live writes of any thread, and flushes cost it nothing', async (t) => {
  const db = await temporaryDatabase(t, text)
  await fill(db, ['a', 'b'])
  const [old, fresh] = [db.changes({ since: 1 }), db.changes()]
  t.is((await old.next()).value.sequence, 2)
  const waiting = old.next()
  await inThread(t, async (rockery, path) => (await rockery.open(path)).put('c', 'c'), db.path)
  t.is((await waiting).value.sequence, 3)
  for (const key of ['d', 'e']) await db.put(key, key).then(() => db.flush())
  t.deepEqual(keysIn(await take(old, 2)), ['d', 'e'])
  t.deepEqual(keysIn(await take(fresh, 3)), ['c', 'd', 'e'])
})

test('with keepChanges a feed resumes across flushes, ingests and reopenings', async (t) => {
  let db = await temporaryDatabase(t, { ...text, keepChanges: 3_600_000 })
  const keys = numbered(3000)
  await fill(db, keys.slice(0, 1000))
  await db.flush()
  await db.ingest([['00001', 'ingested']])
  await fill(db, keys.slice(1000, 2000))
  await db.close()
  db = await openAt(t, db.path, text)
  await fill(db, keys.slice(2000))
  const changes = await take(db.changes({ since: 0 }), 3000)
  t.deepEqual(keysIn(changes), keys)
  t.is(changes.at(-1).sequence, db.latestSequenceNumber)
  for (const index of [499, 999, 1000, 1999, 2998]) {
    t.deepEqual(keysIn(await take(db.changes({ since: changes[index].sequence }), 1)), [keys[index + 1]])
  }
})

test('a part of the log that is gone gives NOT_FOUND, as does one that never was', async (t) => {
  let db = await temporaryDatabase(t, text)
  await fill(db, ['a', 'b'])
  await db.close()
  // RocksDB deletes the old log in the background, and a close waits for that.
  await (await open(db.path)).close()
  db = await openAt(t, db.path, text)
  await t.throwsAsync(take(db.changes({ since: 1 }), 1), coded('NOT_FOUND', /keepChanges/))
  await db.put('c', 'c')
  await t.throwsAsync(take(db.changes({ since: 1 }), 1), coded('NOT_FOUND'))
  await t.throwsAsync(take(db.changes({ since: 4 }), 1), coded('NOT_FOUND', /ends at 3/))
  t.deepEqual(keysIn(await take(db.changes({ since: 2 }), 1)), ['c'])
})

test('a feed that lags past what is kept in memory falls back on the log', async (t) => {
  const db = await temporaryDatabase(t, { keys: utf8, keepChanges: 3_600_000, compression: 'none' })
  const [feed, keys, value] = [db.changes(), numbered(40), randomBytes(1 << 20)]
  for (const key of keys) await db.put(key, value)
  t.deepEqual(keysIn(await take(feed, 40)), keys)
})

test('replaying the changes makes an equal database', async (t) => {
  const options = { ...text, families: { counts: { merge: 'add' }, brief: { ttl: 3_600_000 } } }
  const [db, replica] = [await temporaryDatabase(t, options), await temporaryDatabase(t, options)]
  const feed = db.changes()
  await fill(db, ['a', 'b'])
  await db.clear()
  await (await reservedFamily(db, 'rockery:hidden')).put('not', 'shown')
  await db.cf('counts', { values: int64 }).merge('n', 5n)
  await db.cf('brief').put('soon', 'v', { expiresAt: 2 ** 45 })
  await db.put('c', 'c')
  const changes = await take(feed, 6)
  t.is(changes[4].operations[0].expiresAt, 2 ** 45)
  for (const { operations } of changes) await replica.tx(operations)
  for (const name of db.cfNames)
    t.deepEqual(await pairsOf(replica.cf(name).iterator()), await pairsOf(db.cf(name).iterator()))
  t.deepEqual(await pairsOf(replica.iterator()), [['c', 'c']])
})

test('a waiting feed ends by return, by its signal and by close', async (t) => {
  const db = await temporaryDatabase(t)
  const controller = new AbortController()
  const feeds = [db.changes(), db.changes({ signal: controller.signal }), db.changes()]
  const [returned, aborted, closed] = feeds.map((feed) => feed.next())
  await db.flush()
  await feeds[0].return()
  t.true((await returned).done)
  controller.abort(new Error('enough'))
  await t.throwsAsync(aborted, { message: 'enough' })
  await Promise.all([t.throwsAsync(closed, coded('CLOSED')), db.close()])
  await t.throwsAsync(db.changes().next(), coded('CLOSED'))
})

test('wrong options, and a reader without a writer, are refused', async (t) => {
  const db = await temporaryDatabase(t)
  for (const options of [null, { since: -1 }, { since: '1' }, { signal: {} }, { from: 0 }]) {
    await t.throwsAsync(db.changes(options).next(), coded('INVALID_ARGUMENT'))
  }
  await db.close()
  const reader = await open(db.path, { mode: 'readOnly' })
  await t.throwsAsync(reader.changes().next(), coded('UNSUPPORTED'))
  await reader.close()
})
