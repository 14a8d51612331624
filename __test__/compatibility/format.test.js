// A database that version 0.1.0 left at a kill -9, and its streams on NATS. Every later version must read all of both.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import test from 'ava'
import { check, json, utf8 } from 'rockery'
import { openMessagingOn } from '../../dist/src/messaging.js'
import { decodeTask } from '../../dist/src/queue/embedded/format.js'
import { openHandle } from '../../dist/src/queue/embedded/storage.js'
import { mailbox } from '../exchange/receivers.js'
import { ManualClock } from '../queue/clock.js'
import { counts, drainData, manualWorker, reaches } from '../queue/workers.js'
import { openAt, temporaryFolder } from '../support/folders.js'
import { startNats } from '../support/nats.js'
import { subscribe } from '../tracing/listening.js'
import { CARRIER, CENTURIES, FAILURE, families, FAR, merges, NATS_OPTIONS, OPTIONS } from './contents.js'
import { writeStreams } from './streams.js'

const text = { keys: utf8, values: utf8 }
const rowsOf = async (family) => (await family.iterator().toArray()).map(({ key, value }) => [key, value])
const read = (file) => readFileSync(new URL(file, import.meta.url), 'utf8')

function unpack(t) {
  const folder = temporaryFolder(t)
  const files = JSON.parse(read('format-1.json'))
  for (const name in files) writeFileSync(join(folder, name), gunzipSync(Buffer.from(files[name], 'base64')))
  return folder
}

/** Completes the next `count` tasks, and gives the data and the attempt of each. */
async function take(queue, count) {
  const seen = mailbox()
  const worker = queue.work(({ data, attempt }) => void seen.put(`${data} ${attempt}`))
  await seen.take(count)
  await worker.close()
  return seen.all
}

/** Fails the next task, and gives its attempt and its carrier. */
async function failNext(t, queue) {
  const starts = mailbox()
  subscribe(t, ['task'], { start: (message) => message.queue === queue.name && starts.put(message) })
  const worker = manualWorker(queue)
  const run = await worker.next()
  const closed = worker.close()
  run.reject(new Error('again'))
  await closed
  const { attempt, carrier } = await starts.next()
  return { attempt, carrier }
}

test('format 1 passes a check', async (t) => {
  t.like(await check(unpack(t)), { ok: true })
})

for (const mode of ['write', 'readOnly']) {
  test(`the rows of format 1 are read in mode ${mode}`, async (t) => {
    const db = await openAt(t, unpack(t), { ...text, mode })
    for (const [name, [{ keys, values, ...options }, ...rows]] of Object.entries(families)) {
      t.deepEqual(await rowsOf(db.cf(name, { keys, values })), rows, name)
      t.deepEqual(db.cf(name).options, options, name)
    }
    for (const [name, [values, , , result]] of Object.entries(merges))
      t.is(await db.cf(name, { values }).get('k'), result)
    t.is(String(await rowsOf(db)), '0c,c,1c,c')
    t.deepEqual(await rowsOf(db.cf('ingested', text)), [['a', 'bulk']])
    t.false(db.cfNames.includes('dropped'))
    t.is(db.cf('ttl').options.ttl, CENTURIES)
    const entries = await db.cf('ttl', text).iterator({ expiry: true, lt: 'past' }).toArray()
    const deadlines = Object.fromEntries(entries.map(({ key, expiresAt }) => [key, expiresAt]))
    t.deepEqual(deadlines, { far0: FAR, far1: FAR, never0: Infinity, never1: Infinity })
    t.deepEqual(await db.cf('ttl').multiGet(['past0', 'past1']), [undefined, undefined])
  })
}

test('format 1 has each kind of record and each detail that the manual lists', async (t) => {
  const { tasks, counters } = await openHandle(await openAt(t, unpack(t)))
  const [kinds, details] = [new Set(), new Set()]
  for (const [key, value] of [...(await rowsOf(tasks)), ...(await rowsOf(counters))]) {
    const [kind] = /^\0.|(?<=\0)c?./s.exec(key.toString('latin1'))
    kinds.add(kind)
    if (/^[rbdxfn]$/.test(kind)) for (const name in decodeTask('ready', 0, value).details) details.add(name)
  }
  const manual = read('../../docs/queue-format.md')
  const firstCells = (heading) =>
    manual
      .split(`## ${heading}\n`)[1]
      .split('## ')[0]
      .match(/^\| `[^|]+/gm)
  const listed = firstCells('Keys').flatMap((cell) =>
    cell.match(/(?<=')\w+(?=')/g).map((tag) => (cell.includes('`00') ? `\0${tag}` : tag)),
  )
  t.deepEqual([...kinds].toSorted(), listed.toSorted())
  t.deepEqual([...details].toSorted(), String(firstCells('A task')).match(/\w+/g).toSorted())
})

async function opened(t, options) {
  const clock = new ManualClock()
  clock.step(Date.UTC(2026, 0) - clock.wall())
  const messaging = await openMessagingOn(clock, options)
  t.teardown(() => messaging.close({ timeout: 0 }))
  return { messaging, clock }
}

const only = async (queue, state) => (await queue.list(state))[0]

/** What queues store alike in a database and on NATS. */
async function checkQueues(t, { messaging, clock }, options) {
  const waiting = messaging.queue('waiting')
  t.like(await waiting.info(), { paused: true, counts: counts({ ready: 3, delayed: 1 }), options })
  await waiting.add('duplicate', { key: 'k' })
  await waiting.add('new')
  await waiting.resume()
  t.deepEqual(await take(waiting, 4), ['high 1', 'keyed 1', 'new 1', 'low 1'])
  t.deepEqual(await drainData(messaging.queue('json', { codec: json() })), [{ n: 1 }])

  const dead = await only(messaging.queue('dead'), 'dead')
  t.like(dead, { data: 'dead', attempts: 1, error: FAILURE })
  await messaging.queue('dead').retry(dead.id)
  t.deepEqual(await take(messaging.queue('dead'), 1), ['dead 1'])

  for (const topic of [messaging.topic('logs'), messaging.topic('a:b')]) {
    t.like(await topic.durables(), [{ name: 'collector', pattern: 'web 1.*' }])
    await topic.publish('other', 'unmatched')
    await topic.publish('web 1.info', 'new')
    const seen = mailbox()
    await topic.subscribe('web 1.*', (body, { key }) => seen.put(`${key} ${body}`), { durable: 'collector' })
    t.deepEqual(await seen.take(2), ['web 1.error stored', 'web 1.info new'])
  }

  const [timed, cron] = [messaging.queue('timed'), messaging.queue('cron')]
  t.like(await timed.schedules(), [{ name: 'every', every: CENTURIES, data: 'tick' }])
  t.like(await cron.schedules(), [{ cron: '0 9 1 1 *', timezone: 'Europe/Paris', data: 'tock' }])
  const workers = [timed, cron].map((queue) => manualWorker(queue))
  clock.advance(FAR - clock.wall())
  const [tick, tock] = await Promise.all(workers.map((worker) => worker.next()))
  t.is(tock.task.data, 'tock')
  await tick.task.fail('to be listed')
  t.like(await only(timed, 'dead'), { data: 'tick', priority: 2, maxAttempts: 4 })
}

test.serial('the queues of format 1 go on where they stopped', async (t) => {
  const deployment = await opened(t, { db: await openAt(t, unpack(t)) })
  const queue = (name) => deployment.messaging.queue(name)
  t.like(await only(queue('done'), 'done'), { data: 'done', result: 42 })
  t.deepEqual(await take(queue('returned'), 1), ['returned 1'])
  t.deepEqual(await take(queue('active'), 2), ['active 2', 'successor 1'])
  t.deepEqual(await take(queue('active, then later'), 1), ['active 2'])
  t.like(await only(queue('active, then later'), 'delayed'), { data: 'successor', runAt: FAR })
  t.deepEqual(await take(queue('grouped'), 2), ['head 1', 'second 1'])
  t.deepEqual(await queue('grouped').counts(), counts({ ready: 1, delayed: 1 }))

  const suspects = manualWorker(queue('suspects'), { prefetch: 2 })
  for (const data of ['a', 'b']) {
    const run = await suspects.next()
    t.like(run.task, { data, attempt: 2 })
    t.like(await queue('suspects').counts(), { active: 1 }, 'a suspect runs alone')
    run.resolve()
  }

  const retried = await only(queue('retried'), 'delayed')
  t.like(retried, { attempts: 1, maxAttempts: 2, progress: { done: 1 }, error: FAILURE })
  await queue('retried').retry(retried.id)
  t.deepEqual(await failNext(t, queue('retried')), { attempt: 2, carrier: CARRIER })
  t.deepEqual(await queue('retried').counts(), counts({ dead: 1 }))

  await checkQueues(t, deployment, OPTIONS)
  t.deepEqual(await drainData(queue('waiting')), ['later'])
  t.deepEqual(await drainData(queue('grouped')), ['later', 'last'])
})

test.serial('the streams, the outbox and the receipts of format 1 go on where they stopped', async (t) => {
  const servers = (await startNats(t)).url
  const streams = JSON.parse(read('format-1-nats.json'))
  await writeStreams(servers, streams)
  const deployment = await opened(t, { db: await openAt(t, unpack(t)), nats: { servers } })
  const queue = (name) => deployment.messaging.queue(name)
  t.like(await queue('receipts').counts(), { ready: 2 })
  t.deepEqual(await drainData(queue('receipts')), ['not acked'])

  await reaches(queue('outbox'), { ready: 2, delayed: 1 })
  t.deepEqual(await failNext(t, queue('outbox')), { attempt: 1, carrier: CARRIER })
  t.like(await only(queue('outbox'), 'dead'), { data: 'urgent', priority: 1, maxAttempts: 1 })
  t.deepEqual(await take(queue('outbox'), 1), ['plain 1'])

  const subjects = streams.flatMap(({ messages }) => messages.map(({ subject }) => subject.split('.')))
  await queue('retried').retry(subjects.find(([, , name, lane]) => name === 'retried' && lane === 'delayed')[4])
  t.deepEqual(await failNext(t, queue('retried')), { attempt: 2, carrier: CARRIER })
  await reaches(queue('retried'), { dead: 1 })

  t.like(await queue('waiting').info(), { totals: { added: 4 } })
  await checkQueues(t, deployment, NATS_OPTIONS)
})
