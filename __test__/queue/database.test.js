// How queues live in their database.
import test from 'ava'
import { open, openMessaging } from 'rockery'
import { reservedFamily } from '../../dist/src/store/internal.js'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { inThread } from '../support/threads.js'
import { embedded } from './deployment.js'
import { aborted, counts, drain, drainData, manualWorker, range, reaches, until } from './workers.js'

const storedKeys = async (db) => {
  const entries = await (await reservedFamily(db, 'rockery:tasks')).iterator({ gte: '\x01' }).toArray()
  return entries.map(({ key }) => key.toString('latin1'))
}

test('openMessaging needs a database that is open and can write', async (t) => {
  for (const options of [undefined, null, {}, { db: {} }, { db: 'path' }]) {
    await t.throwsAsync(openMessaging(options), { code: 'INVALID_ARGUMENT' })
  }
  const db = await temporaryDatabase(t)
  await t.throwsAsync(openMessaging({ db: await openAt(t, db.path, { mode: 'readOnly' }) }), { code: 'READ_ONLY' })
  await db.close()
  await t.throwsAsync(openMessaging({ db }), { code: 'CLOSED' })
})

test('queues leave no trace in the families of the user', async (t) => {
  const { db, messaging } = await embedded(t)
  await messaging.queue('jobs').add('x')
  t.deepEqual(db.cfNames, ['default'])
  t.deepEqual(await db.iterator().toArray(), [])
})

test('a plain task is one record, and a finished task leaves none', async (t) => {
  const { db, messaging, clock } = await embedded(t)
  const queue = messaging.queue('jobs')
  await queue.addMany(range(3))
  t.is((await storedKeys(db)).length, 3)
  queue.work((task) => task.attempt > task.data || task.nack({ delay: task.attempt - 1 }))
  await reaches(queue, { delayed: 1 })
  clock.advance(1)
  await queue.idle()
  t.deepEqual(await storedKeys(db), [])
})

test('the stored format is the documented one', async (t) => {
  const { db, messaging } = await embedded(t)
  const tasks = await reservedFamily(db, 'rockery:tasks')
  const counters = await reservedFamily(db, 'rockery:counters', { merge: 'add' })
  await messaging.close()
  const key = Buffer.concat([Buffer.from('old\0r'), Buffer.from('7ffe000000000007', 'hex')])
  const header = Buffer.from('00000009' + '000000000007' + '0001' + '000000000005' + '0000000b', 'hex')
  await tasks.put('\0qold', '{"attempts":5}')
  await tasks.put(key, Buffer.concat([header, Buffer.from('{"spent":2}'), Buffer.from([42])]))
  await counters.put('old\0cr', Buffer.from('0100000000000000', 'hex'))
  await counters.put('\0n', Buffer.from('0700000000000000', 'hex'))
  const queue = (await openMessaging({ db })).queue('old')
  t.like(await drain(queue), [{ id: '9-7-32766', data: 42, attempt: 3 }])
})

test('a damaged record holds up its queue only for as long as it is there', async (t) => {
  const db = await temporaryDatabase(t)
  const queue = (await openMessaging({ db })).queue('jobs')
  await queue.addMany(['before', 'damaged', 'after'])
  const key = Buffer.from((await storedKeys(db))[1], 'latin1')
  const tasks = await reservedFamily(db, 'rockery:tasks')
  const record = await tasks.get(key)
  await tasks.put(key, record.subarray(0, 20))
  const warned = new Promise((resolve) =>
    process.on('warning', ({ message }) => /is no task/.test(message) && resolve()),
  )
  const seen = []
  queue.work(({ data }) => void seen.push(data))
  await Promise.all([warned, until(() => seen.length > 0)])
  t.deepEqual(seen, ['before'])
  await tasks.put(key, record)
  await queue.idle()
  t.deepEqual(seen, ['before', 'damaged', 'after'])
})

test('a newer format is refused and left as it is', async (t) => {
  const db = await temporaryDatabase(t)
  const tasks = await reservedFamily(db, 'rockery:tasks')
  await tasks.put('\0v', '2')
  await t.throwsAsync(openMessaging({ db }), { code: 'UNSUPPORTED', message: /format '2'.*Upgrade/ })
  t.is(String(await tasks.get('\0v')), '2')
})

test('a transaction of another database is refused', async (t) => {
  const { messaging } = await embedded(t)
  const other = await temporaryDatabase(t)
  await other.tx((tx) => t.throwsAsync(messaging.queue('jobs').add('x', { tx }), { code: 'INVALID_ARGUMENT' }))
})

test('a task staged before the messaging closed fails its transaction', async (t) => {
  const { db, messaging } = await embedded(t)
  const late = db.tx((tx) =>
    messaging
      .queue('jobs')
      .add('x', { tx })
      .then(() => messaging.close()),
  )
  await t.throwsAsync(late, { code: 'CLOSED' })
})

test('messagings on one database share its queues, and outlive each other', async (t) => {
  const first = await temporaryDatabase(t)
  const second = await openAt(t, first.path)
  const messagings = await Promise.all([first, second].map((db) => openMessaging({ db })))
  const [a, b] = messagings.map((messaging) => messaging.queue('jobs'))
  await a.addMany(['held', 'waiting'])
  const run = await manualWorker(b).next()
  t.deepEqual(await a.counts(), counts({ ready: 1, active: 1 }))
  await first.close()
  await second.tx((tx) => run.task.ack({ tx }))
  t.deepEqual(await drainData(b), ['waiting'])
  run.resolve()
})

test('closing the database lets handlers end, and then stops waiting for a stuck one', async (t) => {
  const { db, messaging, clock, restart } = await embedded(t)
  const queue = messaging.queue('jobs')
  await queue.addMany(['ends', 'stuck'])
  const worker = manualWorker(queue, { prefetch: 2 })
  const [ends, stuck] = [await worker.next(), await worker.next()]
  const closed = db.close()
  await new Promise(setImmediate)
  await db.tx((tx) => ends.task.ack({ tx }))
  ends.resolve()
  clock.advance(5000)
  await closed
  t.is((await aborted(stuck.task)).code, 'CLOSED')
  await t.throwsAsync(queue.add('x'), { code: 'CLOSED' })
  t.like(await drain((await restart()).messaging.queue('jobs')), [{ data: 'stuck', attempt: 1 }])
})

test('a database closed while its messaging opens can be opened again', async (t) => {
  const db = await temporaryDatabase(t)
  await Promise.all([openMessaging({ db }), db.close()])
  const again = await open(db.path)
  await t.notThrowsAsync((await openMessaging({ db: again })).queue('jobs').add('x'))
  await again.close()
})

test('a second thread goes through the owner, and owns the queues if it comes after', async (t) => {
  const { db, messaging } = await embedded(t)
  const tryThere = () =>
    inThread(
      t,
      async (rockery, path) => {
        const own = await rockery.open(path)
        const queue = (await rockery.openMessaging({ db: own })).queue('jobs')
        await queue.add('plain')
        return own
          .tx((tx) => queue.add('staged', { tx }))
          .then(
            () => 'owns',
            (error) => error.code,
          )
      },
      db.path,
    )
  t.is(await tryThere(), 'UNSUPPORTED')
  t.deepEqual(await drainData(messaging.queue('jobs')), ['plain'])
  await messaging.close()
  t.is(await tryThere(), 'owns')
})

test('a share that disagrees with the open queues is refused', async (t) => {
  const { db } = await embedded(t)
  await t.throwsAsync(openMessaging({ db, share: false }), { code: 'INVALID_ARGUMENT', message: /share: true/ })
  await t.notThrowsAsync(openMessaging({ db, share: true }))
})

test('the errors of tasks count towards the size of a page', async (t) => {
  const queue = (await embedded(t)).messaging.queue('jobs')
  const error = Object.assign(new Error('m'.repeat(2000)), { stack: 's'.repeat(4000) })
  await queue.addMany(Array(2800).fill(0))
  queue.work((task) => task.fail(error), { prefetch: 500 })
  await queue.idle()
  t.is((await queue.list('dead', { limit: 10_000 })).length, Math.ceil(2 ** 24 / 6001))
})
