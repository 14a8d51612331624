// The records of queues under `check` and `repair`. SEED and RUNS explore further.
import { deepStrictEqual, ok } from 'node:assert'
import { join } from 'node:path'
import test from 'ava'
import fc from 'fast-check'
import { check, open, repair } from 'rockery'
import { openMessagingOn } from '../../dist/src/messaging.js'
import { auditQueues, mendQueues } from '../../dist/src/queue/embedded/audit.js'
import { openHandle } from '../../dist/src/queue/embedded/storage.js'
import { existingFamily } from '../../dist/src/store/internal.js'
import { ManualClock } from '../queue/clock.js'
import { assertNoRecords, eventually, forAll, list, listAll } from '../queue/programs.js'
import { counts, manualWorker, range } from '../queue/workers.js'
import { temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'

async function using(path, work) {
  const db = await open(path)
  try {
    return await work(db)
  } finally {
    await db.close()
  }
}

async function recordsOf(db) {
  const handle = await openHandle(db)
  const records = []
  for (const family of ['tasks', 'counters']) {
    for await (const { key, value } of handle[family].iterator()) records.push({ family, key, value })
  }
  return records
}

/** Uses every feature, and leaves tasks in every state. Calls `look` after each step. */
async function live(db, look) {
  const clock = new ManualClock()
  const messaging = await openMessagingOn(clock, { db })
  const queue = messaging.queue('jobs', { keepDone: 1e6, attempts: 5 })
  await queue.schedule('rare', { every: 1e12 }, 'scheduled')
  await queue.addMany(range(24), (n) => ({
    group: [undefined, 'a', 'b'][n % 3],
    key: n % 4 === 0 ? `k${n}` : undefined,
    priority: n % 7 === 0 ? 1 : 0,
    delay: { 4: 50, 9: 500, 19: 500, 20: 500 }[n],
  }))
  await look()
  for (const step of range(12)) {
    clock.advance(30)
    const worker = manualWorker(queue)
    const { task, resolve } = await worker.next()
    const closed = worker.close()
    if (task.data % 4 === 0) await queue.add(`after ${step}`, { key: `k${task.data}`, keepLast: true, group: 'a' })
    await look()
    await [() => task.nack({ delay: 100 }), () => task.ack(), () => task.fail('no'), () => task.ack()][step % 4]()
    resolve()
    await closed
  }
  await manualWorker(queue).next()
  await messaging.close({ timeout: 0 })
  await look()
}

/** Runs all that is left, and one more task for each group and key. */
async function assertDrains(db) {
  const clock = new ManualClock()
  const messaging = await openMessagingOn(clock, { db })
  const queue = messaging.queue('jobs')
  await queue.unschedule('rare')
  await queue.addMany(['a', 'b'], (group) => ({ group }))
  await queue.addMany(range(6), (n) => ({ key: `k${4 * n}` }))
  const waiting = [...(await listAll(queue, 'ready', 100)), ...(await listAll(queue, 'delayed', 100))]
  const delivered = []
  const worker = queue.work(({ id }) => void delivered.push(id), { prefetch: 8 })
  await eventually(async () => {
    clock.advance(100)
    deepStrictEqual({ ...(await queue.counts()), dead: 0 }, counts())
  })
  await worker.close()
  deepStrictEqual(delivered, [...new Set(delivered)])
  for (const { id } of waiting) ok(delivered.includes(id), `${id} was not delivered`)
  for (const state of ['dead', 'done']) await queue.purge(state)
  await assertNoRecords(db, queue)
  deepStrictEqual(await auditQueues(db), [])
  await messaging.close()
}

test('a database without queues is clean, and gets none', async (t) => {
  const db = await temporaryDatabase(t)
  t.deepEqual([await auditQueues(db), await mendQueues(db)], [[], []])
  t.is(existingFamily(db, 'rockery:tasks'), undefined)
})

test('a newer format is refused', async (t) => {
  const db = await temporaryDatabase(t)
  await (await openHandle(db)).tasks.put('\0v', '2')
  for (const run of [auditQueues, mendQueues]) await t.throwsAsync(run(db), { code: 'UNSUPPORTED' })
})

test('healthy queues are clean at every step, and mending changes no record', async (t) => {
  const db = await temporaryDatabase(t)
  await live(db, async () => t.deepEqual(await auditQueues(db), []))
  const before = await recordsOf(db)
  t.deepEqual(await mendQueues(db), [])
  t.deepEqual(await recordsOf(db), before)
})

test('queues are clean after a kill', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  async function program({ open: openDb, openMessaging }, folder) {
    const messaging = await openMessaging({ db: await openDb(folder) })
    await messaging.topic('news').subscribe('>', () => new Promise(() => {}), { durable: 'reader' })
    await messaging.topic('news').publish('a.b', 1)
    const queue = messaging.queue('jobs')
    queue.work(() => {}, { prefetch: 4 })
    for (let n = 0; ; n++) {
      await queue.add(n, { group: `g${n % 3}`, key: `k${n % 7}`, keepLast: true })
      if (n === 200) console.log('busy')
    }
  }
  const child = startProgram(t, program, path)
  await child.line()
  await child.kill()
  t.like(await check(path), { ok: true, damage: [] })
})

const tagOf = ({ key }) => (key[0] === 0 ? '' : String.fromCharCode(key[key.indexOf(0) + 1]))
const isSame = (a, b) => a.family === b.family && a.key.equals(b.key)

test('lost, garbled and resurrected records are noticed, and the queue drains after a repair', async (t) => {
  const folder = temporaryFolder(t)
  const history = []
  const present = await using(join(folder, 'model'), async (db) => {
    await live(db, async () => history.push(...(await recordsOf(db))))
    return recordsOf(db)
  })
  const deleted = history.filter((old) => !present.some((record) => isSame(record, old)))
  // Nothing refers to a schedule, a successor or a claim mark, and an older value may be as consistent as the newer.
  const harms = {
    lose: [present.filter((record) => !'snm'.includes(tagOf(record) || '-')), () => undefined],
    garble: [present, () => Buffer.alloc(8, 0xff)],
    resurrect: [deleted.filter((record) => tagOf(record) !== 'n'), ({ value }) => value],
    revert: [history, ({ value }) => value],
  }
  const path = join(folder, 'db')
  async function run(steps) {
    await using(path, async (db) => {
      const handle = await openHandle(db)
      for (const family of ['tasks', 'counters']) await handle[family].clear()
      await Promise.all(present.map(({ family, key, value }) => handle[family].put(key, value)))
      for (const [harm, number] of steps) {
        const [records, valueOf] = harms[harm]
        const record = records[number % records.length]
        const value = valueOf(record)
        await (value ? handle[record.family].put(record.key, value) : handle[record.family].delete(record.key))
      }
    })
    const found = await check(path)
    if (steps.every(([harm]) => harm !== 'revert')) ok(!found.ok, 'The damage went unnoticed')
    deepStrictEqual((await repair(path)).changed, !found.ok)
    await using(path, async (db) => {
      deepStrictEqual(await auditQueues(db), [])
      await assertDrains(db)
    })
  }
  const aHarm = fc.tuple(fc.constantFrom(...Object.keys(harms)), fc.noBias(fc.nat()))
  await t.notThrowsAsync(forAll([fc.oneof(list(aHarm, 1, 1), list(aHarm, 40, 1))], run, 15))
})
