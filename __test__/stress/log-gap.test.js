// The system may write a newer log to the disk before the end of an older one.
import { truncateSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { openAt, temporaryFolder } from '../support/folders.js'
import { programArguments, startNode } from '../support/processes.js'
import { compileShim, syncJournal } from '../support/sync-journal.js'

// Family `wide` fills a memtable, which starts a second log, and waits for more before it flushes.
async function writeTwoLogs({ open }, path) {
  const db = await open(path)
  const wide = await db.createCf('wide', { rocksdb: { write_buffer_size: 65536, min_write_buffer_number_to_merge: 3 } })
  db.putSync('the-earlier', 'x')
  wide.putSync('filler', Buffer.alloc(100_000))
  db.putSync('the-later', 'x')
  process.kill(process.pid, 'SIGKILL')
}

test('a power loss that keeps a newer log keeps all of the older one', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const journal = syncJournal(t, compileShim(t), ['the-earlier', 'the-later'])
  await startNode(t, programArguments(writeTwoLogs, path), { env: journal.env }).ended
  const calls = journal.read()
  const [older, newer] = ['the-earlier', 'the-later'].map((word) => calls.find(({ what }) => what === word))
  t.not(older.path, newer.path)
  const synced = calls.findLast(({ what, inode }) => what === 'synced' && inode === older.inode)
  truncateSync(older.path, synced?.size ?? 0)
  const db = await openAt(t, path)
  t.deepEqual([await db.has('the-earlier'), await db.has('the-later')], [true, true])
})
