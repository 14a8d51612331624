import test from 'ava'
import { utf8 } from 'rockery'
import { temporaryDatabase } from '../support/folders.js'

const LATER = 4_000_000_000_000
const codecs = { keys: utf8, values: utf8 }

test('a cursor gives deadlines only when asked, and only where keys expire', async (t) => {
  const db = await temporaryDatabase(t, { ...codecs, ttl: Infinity })
  const plain = await db.createCf('plain', codecs)
  await Promise.all([db.put('a', '1', { expiresAt: LATER }), db.put('b', ''), plain.put('c', '3')])
  t.deepEqual(await db.iterator({ expiry: true }).toArray(), [
    { key: 'a', value: '1', expiresAt: LATER },
    { key: 'b', value: '', expiresAt: Infinity },
  ])
  t.deepEqual([...db.iterator({ limit: 1 })], [{ key: 'a', value: '1' }])
  t.deepEqual([...plain.iterator({ expiry: true })], [{ key: 'c', value: '3' }])
})

test("a scan of keys alone gives the deadlines of a transaction's own writes too", async (t) => {
  const db = await temporaryDatabase(t, { ...codecs, ttl: Infinity })
  await db.put('a', '1', { expiresAt: LATER })
  await db.tx((tx) => {
    tx.put('b', '2', { expiresAt: LATER + 1 })
    t.deepEqual(
      [...tx.iterator({ expiry: true, values: false })],
      [
        { key: 'a', value: undefined, expiresAt: LATER },
        { key: 'b', value: undefined, expiresAt: LATER + 1 },
      ],
    )
  })
})

test('ingesting a cursor keeps its deadlines', async (t) => {
  const db = await temporaryDatabase(t, { ttl: 60_000 })
  await Promise.all([db.put('a', '1', { expiresAt: LATER }), db.put('b', '2', { ttl: Infinity })])
  const copy = await db.createCf('copy', db.options)
  await copy.ingest(db.iterator({ expiry: true }))
  t.deepEqual([...copy.iterator({ expiry: true })], [...db.iterator({ expiry: true })])
})
