// Calls of one cursor take effect in their order, whether or not they have to wait for the disk.
import test from 'ava'
import { utf8 } from 'rockery'
import { openAt, temporaryFolder } from '../support/folders.js'
import { coded, fill, keysOf, numbered } from './entries.js'

const keys = numbered(3000)

/** Opening moves the log into a table file. Without a cache, and as a mapped file, every fetch then goes to a thread. */
async function onDisk(t) {
  const path = temporaryFolder(t)
  const options = { keys: utf8, values: utf8, cacheSize: 0, rocksdb: { allow_mmap_reads: true } }
  const first = await openAt(t, path, options)
  await fill(first, keys)
  await first.close()
  return openAt(t, path, options)
}

test('a seek does not move a read that was called before it', async (t) => {
  const cursor = (await onDisk(t)).iterator()
  const before = cursor.nextMany(2000)
  cursor.seek(keys[2500])
  const after = cursor.next()
  t.is((await before).map(({ key }) => key).join(), keys.slice(0, 2000).join())
  t.is((await after).key, keys[2500])
})

test('a blocking read does not overtake a waiting one', async (t) => {
  const cursor = (await onDisk(t)).iterator({ limit: 2001 })
  const first = cursor.nextMany(2000)
  t.is(cursor.nextSync().key, keys[2000])
  t.false(cursor.valid())
  t.is((await first).length, 2000)
})

test('concurrent calls of next get the entries in order', async (t) => {
  const cursor = (await onDisk(t)).iterator()
  const entries = await Promise.all([...keys, 'end'].map(() => cursor.next()))
  t.is(entries.pop(), undefined)
  t.is(entries.map(({ key }) => key).join(), keys.join())
})

test('closing a cursor rejects the reads that wait, and harms no other', async (t) => {
  const db = await onDisk(t)
  const cursor = db.iterator()
  const reads = [cursor.nextMany(3000), cursor.next()]
  cursor.close()
  await Promise.all(reads.map((read) => t.throwsAsync(read, coded('CLOSED'))))
  t.is((await keysOf(db.iterator())).join(), keys.join())
})
