// Moving an embedded queue's tasks to NATS.
import { join } from 'node:path'
import test from 'ava'
import { openMessaging } from 'rockery'
import { drained } from '../support/drained.js'
import { openAt, temporaryFolder } from '../support/folders.js'
import { startNats } from '../support/nats.js'
import { startProgram } from '../support/processes.js'

const EMPTY = { ready: 0, delayed: 0, active: 0, dead: 0 }
const HOUR = 3_600_000

async function queueOn(t, options) {
  const messaging = await openMessaging(options)
  t.teardown(() => messaging.close())
  return messaging.queue('jobs')
}

async function bothQueues(t, path = join(temporaryFolder(t), 'db'), server) {
  const { url } = server ?? (await startNats(t))
  const source = await queueOn(t, { db: await openAt(t, path), share: false })
  return { source, target: await queueOn(t, { nats: { servers: url } }) }
}

test('moved tasks keep their order, priority, time and key', async (t) => {
  const { source, target } = await bothQueues(t)
  await source.add('low', { priority: -3 })
  await source.addMany(['first', 'second'])
  const keyed = await source.add('keyed', { key: 'k' })
  await source.add('high', { priority: 7 })
  const later = await source.add('later', { delay: HOUR, priority: -1 })

  t.is(await source.moveTo(target), 6)
  t.like(await source.info(), { paused: true, counts: EMPTY })
  t.deepEqual(await target.counts(), { ...EMPTY, ready: 5, delayed: 1 })
  t.is(await target.add('again', { key: 'k' }), keyed)
  t.is(await source.moveTo(target), 0)
  t.true(await target.retry(later))
  t.deepEqual(await drained(target), ['high', 'first', 'second', 'keyed', 'low', 'later'])
})

test('a moved task has the attempts that it had left', async (t) => {
  const { source, target } = await bothQueues(t)
  await source.add('x', { attempts: 3 })
  await new Promise((resolve) => {
    const worker = source.work((task) => (resolve(worker.close()), task.nack({ delay: 0 })))
  })
  await source.moveTo(target)
  let runs = 0
  target.work((task) => (runs++, task.nack({ delay: 0 })))
  await target.idle()
  t.is(runs, 2)
})

test('the newest data that keepLast has put beside a key is what moves', async (t) => {
  const { source, target } = await bothQueues(t)
  await source.add('old', { key: 'k' })
  await new Promise((resolve) => {
    const worker = source.work(async (task) => {
      resolve(worker.close())
      await source.add('new', { key: 'k', keepLast: true })
      await task.nack({ delay: 0 })
    })
  })
  t.is(await source.moveTo(target), 1)
  t.deepEqual(await drained(target), ['new'])
})

test('a move that is killed and repeated neither loses nor doubles a task', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const server = await startNats(t)
  const numbers = Array.from({ length: 1200 }, (_, n) => n)
  const mover = async ({ open, openMessaging: openOn }, folder, servers, datas) => {
    const source = (await openOn({ db: await open(folder), share: false })).queue('jobs')
    await source.addMany(datas, (n) => ({ priority: (n % 3) - 1, key: n % 10 === 0 ? `k${n}` : undefined }))
    const { connect } = await import('@nats-io/transport-node')
    const plain = await connect({ servers })
    let published = 0
    plain.subscribe('rockery.queue.jobs.>', {
      callback: () => ++published === 600 && process.kill(process.pid, 'SIGKILL'),
    })
    await plain.flush()
    await source.moveTo((await openOn({ nats: { servers } })).queue('jobs'))
  }
  t.like(await startProgram(t, mover, path, server.url, numbers).ended, { signal: 'SIGKILL' })

  const { source, target } = await bothQueues(t, path, server)
  t.true((await source.moveTo(target)) < numbers.length)
  t.like(await source.counts(), EMPTY)
  t.deepEqual(
    (await drained(target, 100)).toSorted((a, b) => a - b),
    numbers,
  )
})

test('tasks that NATS cannot take are refused, and stay where they are', async (t) => {
  const { source, target } = await bothQueues(t)
  await source.addMany(['g1', 'g2'], { group: 'g' })
  await source.add('plain')
  await t.throwsAsync(source.moveTo(target), { code: 'UNSUPPORTED', message: /group/ })
  await source.resume()
  t.deepEqual(await drained(source), ['g1', 'g2'])
  t.deepEqual(await drained(target), ['plain'])

  await source.add(Buffer.alloc(2 << 20))
  await t.throwsAsync(source.moveTo(target), { code: 'TOO_LARGE' })
  t.like(await source.counts(), { ready: 1 })
})

test('a queue on NATS refuses to be moved, and is not paused by the try', async (t) => {
  const { source, target } = await bothQueues(t)
  await target.add('x')
  await t.throwsAsync(target.moveTo(source), { code: 'UNSUPPORTED' })
  t.like(await target.info(), { paused: false, counts: { ready: 1 } })
})
