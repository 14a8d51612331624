// `{ db, nats }`: transactions reach the cluster through an outbox, and acks leave a receipt.
import { once } from 'node:events'
import { join } from 'node:path'
import { connect, headers as newHeaders } from '@nats-io/transport-node'
import test from 'ava'
import { openMessaging } from 'rockery'
import { drained } from '../support/drained.js'
import { openAt, temporaryFolder } from '../support/folders.js'
import { startNats } from '../support/nats.js'
import { programArguments, startNode, startProgram } from '../support/processes.js'
import { compileShim, syncJournal } from '../support/sync-journal.js'

const EMPTY = { ready: 0, delayed: 0, active: 0, dead: 0 }

async function place(t) {
  const server = await startNats(t)
  return { server, servers: server.url, path: join(temporaryFolder(t), 'db') }
}

async function node(t, { servers, path, db, namespace }, options) {
  db ??= await openAt(t, path)
  const messaging = await openMessaging({ db, nats: { servers, namespace }, queues: options && { jobs: options } })
  t.teardown(() => messaging.close())
  return { db, messaging, queue: messaging.queue('jobs') }
}

const whenDown = (queue) => new Promise((resolve) => queue.monitor((state) => state === 'down' && resolve()))
const numbersTo = (length) => Array.from({ length }, (_, n) => n)
const sorted = (numbers) => numbers.toSorted((a, b) => a - b)

test('only the attempt of a transaction that commits adds its tasks', async (t) => {
  const { db, queue } = await node(t, await place(t))
  const failing = db.tx(async (tx) => {
    await queue.add('thrown', { tx })
    throw new Error('no')
  })
  await t.throwsAsync(failing, { message: 'no' })
  let attempts = 0
  await db.tx(async (tx) => {
    await tx.get('contested')
    await queue.addMany([`a${++attempts}`, `b${attempts}`], { tx })
    await queue.add(`delayed${attempts}`, { tx, delay: 1, priority: -1 })
    if (attempts === 1) await db.put('contested', 'x')
  })
  t.deepEqual((await drained(queue)).toSorted(), ['a2', 'b2', 'delayed2'])
})

test('tasks that are committed while NATS is down arrive when it is back', async (t) => {
  const where = await place(t)
  const { db, queue } = await node(t, where)
  await where.server.restart(async () => {
    await whenDown(queue)
    await db.tx((tx) => queue.addMany(numbersTo(300), { tx }))
  })
  t.deepEqual(sorted(await drained(queue, 50)), numbersTo(300))
})

test('a close does not wait for NATS, and the next open relays what it left', async (t) => {
  const where = await place(t)
  const { db, messaging, queue } = await node(t, where)
  await where.server.restart(async () => {
    await db.tx((tx) => queue.add('left', { tx }))
    await messaging.close()
  })
  t.deepEqual(await drained((await node(t, { ...where, db })).queue), ['left'])
})

test('a messaging relays only the tasks of its own namespace', async (t) => {
  const where = await place(t)
  const { db, messaging, queue } = await node(t, { ...where, namespace: 'app2' })
  await where.server.restart(async () => {
    await db.tx((tx) => queue.add('left', { tx }))
    await messaging.close()
  })
  t.deepEqual(await drained((await node(t, { ...where, db, namespace: 'app' })).queue), [])
  t.deepEqual(await drained((await node(t, { ...where, db, namespace: 'app2' })).queue), ['left'])
})

test('tasks that NATS refuses stay in the outbox, and do not hold up the rest', async (t) => {
  const where = await place(t)
  const plain = await connect({ servers: where.servers })
  t.teardown(() => plain.close())
  const rival = JSON.stringify({ name: 'rival', subjects: ['rockery.queue.refused.>'] })
  await plain.request('$JS.API.STREAM.CREATE.rival', rival, { timeout: 30_000 })
  const { db, messaging, queue } = await node(t, where)
  const refused = messaging.queue('refused')
  await db.tx((tx) => Promise.all([refused.addMany(numbersTo(300), { tx }), queue.add('behind', { tx })]))
  t.deepEqual(await drained(queue), ['behind'])

  await messaging.close()
  await plain.request('$JS.API.STREAM.DELETE.rival', '', { timeout: 30_000 })
  const next = await node(t, { ...where, db })
  t.deepEqual(sorted(await drained(next.messaging.queue('refused'), 50)), numbersTo(300))
})

for (const [when, killAt] of Object.entries({ before: 0, during: 300 })) {
  test(`a kill ${when} the relay neither loses nor doubles a task`, async (t) => {
    const where = await place(t)
    const adder = async ({ open, openMessaging: openOn }, path, servers, datas, last) => {
      const db = await open(path)
      const queue = (await openOn({ db, nats: { servers } })).queue('jobs')
      const plain = await (await import('@nats-io/transport-node')).connect({ servers })
      let published = 0
      plain.subscribe('rockery.queue.jobs.>', {
        callback: () => ++published === last && process.kill(process.pid, 'SIGKILL'),
      })
      await plain.flush()
      await db.tx((tx) => queue.addMany(datas, { tx }))
      if (last === 0) process.kill(process.pid, 'SIGKILL')
    }
    const { ended } = startProgram(t, adder, where.path, where.servers, numbersTo(600), killAt)
    t.like(await ended, { signal: 'SIGKILL' })
    t.deepEqual(sorted(await drained((await node(t, where)).queue, 50)), numbersTo(600))
  })
}

test('a kill between the commit and the ack does not repeat the writes', async (t) => {
  const where = await place(t)
  const handler = async ({ open, openMessaging: openOn }, path, servers) => {
    const db = await open(path)
    const queue = (await openOn({ db, nats: { servers } })).queue('jobs')
    await queue.add('x')
    queue.work(async (task) => {
      await db.tx((tx) => (tx.put('paid', 'once'), task.ack({ tx })))
      // The ack waits for an fsync, which cannot have ended within this turn of the event loop.
      process.kill(process.pid, 'SIGKILL')
    })
  }
  t.like(await startProgram(t, handler, where.path, where.servers).ended, { signal: 'SIGKILL' })
  const { db, queue } = await node(t, where)
  const { ready, active } = await queue.counts()
  t.is(ready + active, 1)
  t.deepEqual(await drained(queue), [])
  t.is(String(await db.get('paid')), 'once')
  t.deepEqual(await queue.counts(), EMPTY)
})

test('an ack counts only with the attempt of its transaction that commits', async (t) => {
  const { db, queue } = await node(t, await place(t), { backoff: { initial: 0 } })
  await queue.add('x')
  const runs = []
  queue.work((task) =>
    db.tx(async (tx) => {
      runs.push(task.attempt)
      await tx.get('contested')
      tx.put('run', String(runs.length))
      await task.ack({ tx })
      if (runs.length === 1) throw new Error('no')
      if (runs.length === 2) await db.put('contested', 'x')
    }),
  )
  await queue.idle()
  t.deepEqual(runs, [1, 2, 2])
  t.is(String(await db.get('run')), '3')
})

test('a stale ack stores nothing of its transaction, not even a receipt', async (t) => {
  const { db, messaging, queue } = await node(t, await place(t), { ackTimeout: 50, attempts: 1 })
  const id = await queue.add('x')
  let worker
  const task = await new Promise((resolve) => {
    worker = queue.work(async (late) => {
      if (!late.signal.aborted) await once(late.signal, 'abort')
      resolve(late)
    })
  })
  await t.throwsAsync(
    db.tx((tx) => (tx.put('paid', 'late'), task.ack({ tx }))),
    { code: 'STALE_TASK' },
  )
  t.is(await db.get('paid'), undefined)
  await worker.close()
  messaging.queue('jobs', { ackTimeout: 60_000 })
  t.true(await queue.retry(id))
  t.deepEqual(await drained(queue), ['x'])
})

test("a receipt does not stand for another queue's task of the same id", async (t) => {
  const where = await place(t)
  const { db, messaging, queue } = await node(t, where, {})
  const other = messaging.queue('other')
  await other.resume()
  const plain = await connect({ servers: where.servers })
  t.teardown(() => plain.close())
  const headers = newHeaders()
  headers.set('Rockery-Task', 'same 1')
  // MessagePack for 7.
  for (const name of ['jobs', 'other'])
    await plain.request(`rockery.queue.${name}.normal._._`, Buffer.of(7), { headers, timeout: 30_000 })
  queue.work((task) => db.tx((tx) => task.ack({ tx })))
  await queue.idle()
  t.deepEqual(await drained(other), [7])
})

test('NATS hears of a task and of an ack only after the log that holds it is on the disk', async (t) => {
  const { servers, path } = await place(t)
  const journal = syncJournal(t, compileShim(t), ['the-task', 'the-ack', '+ACK'])
  const program = async ({ open, openMessaging: openOn }, folder, url) => {
    const db = await open(folder)
    const queue = (await openOn({ db, nats: { servers: url }, queues: { jobs: {} } })).queue('jobs')
    await db.tx((tx) => queue.add('the-task', { tx }))
    queue.work((task) => db.tx((tx) => (tx.put('the-ack', 'x'), task.ack({ tx }))))
    await queue.idle()
    await db.close()
  }
  t.like(await startNode(t, programArguments(program, path, servers), { env: journal.env }).ended, { code: 0 })
  const calls = journal.read()
  for (const [logged, told] of [
    ['the-task', 'the-task'],
    ['the-ack', '+ACK'],
  ]) {
    const written = calls.find((call) => call.what === logged && call.path.endsWith('.log'))
    const synced = calls.findIndex(
      ({ what, inode, size }) => what === 'synced' && inode === written.inode && size > written.size,
    )
    const sent = calls.findIndex((call) => call.what === told && call.path.startsWith('socket:'))
    t.true(synced >= 0 && sent > synced, told)
  }
})
