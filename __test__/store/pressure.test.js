// Callers that never pause, never await or never close.
import test from 'ava'
import { temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'

const MiB = 1 << 20

const operations = {
  get: (db) => db.get('k'),
  has: (db) => db.has('absent'),
  multiGet: (db) => db.multiGet(['k']),
  'empty multiGet': (db) => db.multiGet([]),
  put: (db) => db.put('k', 'v'),
  'empty batch': (db) => db.tx([]),
  'reading transaction': (db) => db.tx((tx) => tx.getSync('k')),
  scan: (db) => db.iterator().toArray(),
}

test.serial('a loop of awaited operations lets timers run', async (t) => {
  const db = await temporaryDatabase(t)
  await db.put('k', 'v')
  for (const [name, operation] of Object.entries(operations)) {
    const timer = { hasFired: false }
    setTimeout(() => (timer.hasFired = true), 1)
    for (let i = 0; i < 1e6 && !timer.hasFired; i++) await operation(db)
    t.true(timer.hasFired, name)
  }
})

test.serial('a blocking write keeps its place among any number of waiting transactions', async (t) => {
  const db = await temporaryDatabase(t)
  const large = db.put('k', Buffer.alloc(MiB))
  await Promise.resolve()
  const small = db.put('k', 'earlier')
  const waiting = Array.from({ length: 130_000 }, () => db.tx(() => {}))
  db.putSync('k', 'last')
  await Promise.all([large, small, ...waiting])
  t.is(String(await db.get('k')), 'last')
})

test('a producer that never awaits levels off in memory', async (t) => {
  async function program({ open }, path) {
    const db = await open(path, { rocksdb: { write_buffer_size: 4 << 20 } })
    const value = Buffer.alloc(16 << 10)
    const produce = (count) => {
      for (let i = 0; i < count; i++) void db.put(`${i % 100}`, value)
      gc()
      return process.memoryUsage.rss()
    }
    console.log(-produce(6400) + produce(19_200))
  }
  const growth = Number(await startProgram(t, program, temporaryFolder(t)).line())
  t.true(growth < 150 * MiB, `300 MiB of writes took ${growth / MiB} MiB`)
})

test('abandoned cursors, snapshots and multiGet results level off in memory', async (t) => {
  async function program({ open }, path) {
    const db = await open(path)
    const keys = Array.from({ length: 20 }, (_, i) => `${i}`)
    await Promise.all(keys.map((key) => db.put(key, Buffer.alloc(500))))
    async function abandon(count) {
      for (let i = 0; i < count; i++) {
        await (i % 2 ? db : db.snapshot()).iterator().next()
        await db.multiGet(keys)
      }
      return process.memoryUsage.rss()
    }
    console.log(-(await abandon(8000)) + (await abandon(16_000)))
  }
  const growth = Number(await startProgram(t, program, temporaryFolder(t)).line())
  t.true(growth < 48 * MiB, `It grew by ${growth / MiB} MiB`)
})
