import test from 'ava'
import { binary, openMessaging } from 'rockery'
import { queueBehaviour } from '../queue/behaviour/index.js'
import { lacking, refused } from '../queue/features.js'
import { counts, drainData, manualWorker, range } from '../queue/workers.js'
import { temporaryDatabase } from '../support/folders.js'
import { newNamespace, onNats, onNatsWithDatabase } from './queue-deployment.js'

const UNSUPPORTED = { code: 'UNSUPPORTED' }
const option = (options) => [({ messaging }) => messaging.queue('jobs', options)]
const taskOption = (options) => [
  ({ queue }) => queue.add(1, options),
  ({ queue }) => queue.addMany([1, 2], (n) => (n === 2 ? options : {})),
  ({ queue }) => queue.run(1, options),
]

const CALLS = {
  transactions: [
    ({ queue, db }) => db.tx((tx) => queue.add(1, { tx })),
    ({ task, db }) => db.tx((tx) => task.ack({ tx })),
  ],
  get: [({ queue, task }) => queue.get(task.id)],
  list: ['ready', 'delayed', 'active', 'done'].map(
    (state) =>
      ({ queue }) =>
        queue.list(state),
  ),
  cancel: [({ queue, task }) => queue.cancel(task.id)],
  workers: [({ queue }) => queue.workers()],
  events: [({ queue }) => queue.on('completed', () => {}), ({ queue }) => queue.on('completed', () => {})],
  progress: [({ task }) => task.progress(1)],
  groups: [...taskOption({ group: 'g' }), ({ queue }) => queue.schedule('s', { every: 1 }, 1, { group: 'g' })],
  keepLast: taskOption({ key: 'k', keepLast: true }),
  sharedRuns: [({ queue }) => queue.run(1, { key: 'k' })],
  keepDone: option({ keepDone: 1 }),
  rateLimit: option({ rateLimit: { count: 1, per: 1 } }),
  maxLength: option({ maxLength: 1 }),
  sync: option({ sync: true }),
}

for (const [name, deploy] of Object.entries({ NATS: onNats, 'db + NATS': onNatsWithDatabase })) {
  test.serial(`what the table refuses on ${name} fails at the call, and changes nothing`, async (t) => {
    const { messaging, db = await temporaryDatabase(t) } = await deploy(t)
    const queue = messaging.queue('jobs')
    await queue.add('x')
    const { task } = await manualWorker(queue).next()
    for (const feature of refused(name)) {
      for (const call of CALLS[feature])
        await t.throwsAsync(async () => call({ messaging, queue, task, db }), UNSUPPORTED, feature)
    }
    await task.ack()
    const totals = { added: 1, completed: 1, failed: 0 }
    t.deepEqual(await queue.info(), { counts: counts(), totals, paused: false, options: {} })
    t.deepEqual(await queue.schedules(), [])
  })
}

test.serial('a key within a transaction is refused', async (t) => {
  const { messaging, db } = await onNatsWithDatabase(t)
  await t.throwsAsync(
    db.tx((tx) => messaging.queue('jobs').add(1, { key: 'k', tx })),
    UNSUPPORTED,
  )
})

test.serial('a payload past the limit of the server refuses all of addMany', async (t) => {
  const queue = (await onNats(t)).messaging.queue('jobs', { codec: binary })
  await t.throwsAsync(queue.addMany(['small', Buffer.alloc(2 ** 20)]), { code: 'TOO_LARGE' })
  t.deepEqual(await queue.counts(), counts())
})

test.serial('a close waits for every thousand of an addMany', async (t) => {
  const { messaging, restart } = await onNats(t)
  const [, again] = await Promise.all([messaging.queue('jobs').addMany(range(2500)), restart()])
  t.deepEqual(await drainData(again.messaging.queue('jobs'), { prefetch: 500 }), range(2500))
})

test.serial('the server ends a delay and a backoff by its own clock, and not early', async (t) => {
  const messaging = await openMessaging({ nats: newNamespace() })
  t.teardown(() => messaging.close({ timeout: 0 }))
  const queue = messaging.queue('jobs', { backoff: { initial: 50 } })
  const worker = manualWorker(queue)
  const runAt = Date.now() + 1200
  const id = await queue.add('x', { runAt })
  const first = await worker.next()
  t.true(Date.now() >= runAt)
  first.reject(new Error('no'))
  t.like((await worker.next()).task, { id, attempt: 2 })
})

queueBehaviour(onNatsWithDatabase, { lacks: lacking('db + NATS'), only: ['transactions'] })
