import test from 'ava'
import { json } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'
import { inThread, sharedIntegers } from '../support/threads.js'

const numbers = { values: json() }

/** The main thread never loads the addon, so that the threads are its only users. */
async function replaceThreads(_, path) {
  const { Worker } = require('node:worker_threads')
  const { once } = require('node:events')
  async function increment() {
    const { parentPort, workerData } = require('node:worker_threads')
    const { open, json } = await import('rockery')
    const db = await open(workerData.path, { values: json() })
    const others = [
      () => db.put('synced', 0, { sync: true }),
      () => db.multiGet(Array(257).fill('synced')),
      () => db.put('plain', 0),
    ]
    for (let round = 0; ; round++) {
      const increments = Array.from({ length: 20 }, async () => {
        await db.tx(async (tx) => tx.put('n', ((await tx.get('n')) ?? 0) + 1))
        Atomics.add(workerData.resolved, 0, 1)
      })
      const inFlight = Array.from({ length: 1000 }, (_, i) => others[i < 60 ? i % 2 : 2]())
      if (round === 1) parentPort.postMessage('busy')
      await Promise.all([...increments, ...inFlight])
    }
  }
  const resolved = new Int32Array(new SharedArrayBuffer(4))
  async function start() {
    const worker = new Worker(`(${increment})()`, { eval: true, workerData: { path, resolved } })
    await once(worker, 'message')
    return worker
  }
  const workers = await Promise.all([start(), start(), start(), start()])
  for (let i = 0; i < 2; i++) workers[i] = await workers[i].terminate().then(start)
  await Promise.all(workers.map((worker) => worker.terminate()))
  await (await start()).terminate()
  console.log(resolved[0])
}

test.serial('threads that are terminated amid increments crash nothing and lose none', async (t) => {
  const path = temporaryFolder(t)
  const ended = await startProgram(t, replaceThreads, path).ended
  t.like(ended, { code: 0, signal: null, stderr: '' })
  const unreported = (await (await openAt(t, path, numbers)).get('n')) - Number(ended.stdout)
  t.true(unreported >= 0 && unreported <= 7 * 20, `${unreported} increments were stored but not reported`)
})

test.serial('process.exit ends a process whose other thread is writing', async (t) => {
  async function program({ open }, path) {
    const { Worker } = require('node:worker_threads')
    async function write(folder) {
      const db = await (await import('rockery')).open(folder, { rocksdb: { write_buffer_size: 65_536 } })
      for (let n = 0; ; n++) await db.put(`${n}`, Buffer.alloc(300_000), { sync: n % 2 === 0 })
    }
    const db = await open(path, { rocksdb: { write_buffer_size: 65_536 } })
    void new Worker(`(${write})(${JSON.stringify(path)})`, { eval: true })
    while (!(await db.has('5'))) await new Promise((resolve) => setTimeout(resolve, 1))
    process.exit(7)
  }
  t.like(await startProgram(t, program, temporaryFolder(t)).ended, { code: 7, signal: null, stderr: '' })
})

/** Writes 1, 2, 3 and so on to two keys at once, and reads them back so that they are cached. */
async function countUp({ open, json }, path, resolved, last) {
  const db = await open(path, { values: json() })
  for (let n = 1; n <= last; n++) {
    const batch = ['a', 'b'].map((key) => ({ type: 'put', key, value: n }))
    if (n % 2) db.txSync(batch)
    else await db.tx(batch)
    Atomics.store(resolved, 0, n)
    db.getSync('a')
    db.getSync('b')
  }
  await db.close()
}

/** Calls `look(db, resolved)` over and over beside `countUp`, and gives the first fault that it reports. */
async function watch(t, look) {
  const last = 5000
  const db = await temporaryDatabase(t, numbers)
  await Promise.all([db.put('a', 0), db.put('b', 0)])
  const resolved = sharedIntegers(1)
  const writing = inThread(t, countUp, db.path, resolved, last)
  let fault
  while (!fault && Atomics.load(resolved, 0) < last) fault = await look(db, Atomics.load(resolved, 0))
  await writing
  return fault || undefined
}

test.serial('a read of a hot key sees every write that another thread has resolved', async (t) => {
  const fault = await watch(t, async (db, resolved) => {
    const seen = [db.getSync('a'), await db.get('a'), await db.get('b')]
    return (seen[0] < resolved || seen[1] < seen[0] || seen[2] < seen[1]) && { resolved, seen }
  })
  t.is(fault, undefined)
})

test.serial('multiGet sees all of a batch from another thread or none of it', async (t) => {
  const keys = ['a', ...Array(20).fill('absent'), 'b']
  const fault = await watch(t, async (db) => {
    return [db.multiGetSync(keys), await db.multiGet(keys)].find((values) => values[0] !== values.at(-1))
  })
  t.is(fault, undefined)
})

test.serial('a snapshot never sees a later value that another thread has cached', async (t) => {
  const fault = await watch(t, async (db) => {
    const snapshot = db.snapshot()
    const seen = new Set(await snapshot.multiGet(['a', 'b', 'a', 'b', 'a', 'b', 'a', 'b']))
    snapshot.close()
    return seen.size > 1 && seen
  })
  t.is(fault, undefined)
})

test.serial('a cached value goes when another thread deletes its range or clears its family', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  const other = await db.createCf('other', numbers)
  await Promise.all([db.put('k', 1), other.put('k', 1)])
  for (let i = 0; i < 5; i++) t.deepEqual([db.getSync('k'), other.getSync('k')], [1, 1])
  async function sweep({ open }, path) {
    const theirs = await open(path)
    await Promise.all([theirs.deleteRange('a', 'z'), theirs.cf('other').clear(), theirs.close()])
  }
  await inThread(t, sweep, db.path)
  t.deepEqual([db.getSync('k'), other.getSync('k')], [undefined, undefined])
})

test.serial('batches for a family that another thread drops are stored whole or fail with UNKNOWN_CF', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  const doomed = await db.createCf('doomed', numbers)
  const dropping = inThread(t, async ({ open }, path) => (await open(path)).dropCf('doomed'), db.path)
  const batch = (n) => db.tx([undefined, doomed].map((cf) => ({ type: 'put', key: `${n}`, value: n, cf })))
  const outcomes = []
  for (let size = 1; outcomes.at(-1)?.status !== 'rejected'; size = size === 1 ? 150 : 1) {
    const batches = Array.from({ length: size }, (_, i) => batch(outcomes.length + i))
    outcomes.push(...(await Promise.all([Promise.allSettled(batches), db.put('plain', 0)]))[0])
  }
  await dropping
  const stored = await db.multiGet(outcomes.map((_, n) => `${n}`))
  t.true(outcomes.every(({ reason }, n) => (reason ? reason.code === 'UNKNOWN_CF' && !stored[n] : stored[n] === n)))
  await t.notThrowsAsync(db.put('after', 1))
})
