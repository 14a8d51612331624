// How format-1.json and format-1-nats.json were made: `node write-fixture.js NAME`. It never replaces a fixture.
import { spawnSync } from 'node:child_process'
import { tracingChannel } from 'node:diagnostics_channel'
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { json, open, openMessaging, utf8 } from 'rockery'
import { openHandle } from '../../dist/src/queue/embedded/storage.js'
import { launchNats } from '../../scripts/setup/nats.mjs'
import { manualWorker } from '../queue/workers.js'
import { CARRIER, CENTURIES, FAILURE, families, FAR, merges, NATS_OPTIONS, OPTIONS } from './contents.js'
import { readStreams } from './streams.js'

const text = { keys: utf8, values: utf8 }
const error = Object.assign(new Error(), FAILURE)

/** `step` 0 goes to table files, and 1 stays in the log. */
async function writeRows(db, step) {
  for (const [name, [options, ...rows]] of Object.entries(families))
    await (await db.createCf(name, options)).put(...rows[step])
  for (const [merge, [values, ...operands]] of Object.entries(merges))
    await (await db.createCf(merge, { merge, values })).merge('k', operands[step])
  const expiring = await db.createCf('ttl', { ...text, ttl: CENTURIES })
  for (const [key, expiresAt] of Object.entries({ far: FAR, never: Infinity, past: Date.now() + 1 }))
    await expiring.put(`${key}${step}`, '', { expiresAt })
  await db.tx(['a', 'b', 'c', 'd'].map((key) => ({ type: 'put', key: `${step}${key}`, value: key })))
  await db.deleteRange(`${step}a`, `${step}c`)
  await db.delete(`${step}d`)
}

async function traced(add) {
  const { start } = tracingChannel('rockery:add')
  const carry = ({ carrier }) => Object.assign(carrier, CARRIER)
  start.subscribe(carry)
  return add().finally(() => start.unsubscribe(carry))
}

/** Adds a task, and gives it once a worker holds it. That worker takes no other. */
async function held(queue, data, options) {
  await queue.add(data, { key: data, ...options })
  const worker = manualWorker(queue)
  return { worker, task: (await worker.next()).task }
}

/** What queues store alike in a database and on NATS. */
async function writeQueues(messaging) {
  await messaging.queue('json', { codec: json() }).add({ n: 1 })
  await messaging.queue('timed').schedule('every', { every: CENTURIES }, 'tick', { priority: 2, attempts: 4 })
  await messaging.queue('cron').schedule('yearly', { cron: '0 9 1 1 *', timezone: 'Europe/Paris' }, 'tock')
  for (const topic of [messaging.topic('logs'), messaging.topic('a:b')]) {
    await (await topic.subscribe('web 1.*', () => {}, { durable: 'collector' })).close()
    await topic.publish('web 1.error', 'stored')
  }
  await (await held(messaging.queue('dead'), 'dead')).task.fail(error)
}

/** Leaves `waiting` with the same tasks on either. */
async function writeWaiting(waiting) {
  await waiting.pause()
  await waiting.add('low', { priority: -1 })
  await waiting.add('later', { runAt: FAR })
  await waiting.add('high', { priority: 1 })
  await waiting.add('keyed', { key: 'k' })
}

/** Gives the streams as they were before NATS heard of the receipt's ack, and of the tasks in the outbox. */
async function writeNats(db, folder) {
  const server = await launchNats({ folder })
  const messaging = await openMessaging({ db, nats: { servers: server.url } })
  await writeQueues(messaging)
  await writeWaiting(messaging.queue('waiting', NATS_OPTIONS))
  const retried = await traced(() => held(messaging.queue('retried'), 'retried', { attempts: 2 }))
  await retried.task.nack({ error, delay: CENTURIES })
  const { task } = await held(messaging.queue('receipts'), 'acked')
  await messaging.queue('receipts').add('not acked')
  while ((await messaging.queue('waiting').info()).totals.added < 4);
  const streams = await readStreams(server.url)

  // A receipt lasts a week from its commit.
  const { now } = Date
  Date.now = () => FAR
  await db.tx((tx) => task.ack({ tx }))
  Date.now = now

  await server.stop('SIGKILL')
  const outbox = messaging.queue('outbox')
  await db.tx(async (tx) => {
    await outbox.add('plain', { tx })
    await traced(() => outbox.add('urgent', { tx, priority: 1, attempts: 1 }))
    await outbox.add('later', { tx, runAt: FAR })
  })
  return streams
}

const lives = {
  /** Its tasks are suspects in the next. */
  async first(db) {
    const queue = (await openMessaging({ db })).queue('suspects')
    await queue.addMany(['a', 'b'])
    const worker = manualWorker(queue, { prefetch: 2 })
    await Promise.all([worker.next(), worker.next()])
  },

  async second(db, folder) {
    const messaging = await openMessaging({ db })
    await (await db.createCf('ingested', text)).ingest([['a', 'bulk']])
    await db.createCf('dropped')
    await db.dropCf('dropped')
    await writeRows(db, 0)
    await writeQueues(messaging)
    const grouped = messaging.queue('grouped')
    const members = ['head', 'cancelled', 'second', 'later', 'last']
    const ids = await grouped.addMany(members, (data) => ({ group: 'g', runAt: data === 'later' ? FAR : 0 }))
    await grouped.cancel(ids[1])
    for (const name of db.cfNames) await db.cf(name).flush()
    await (await openHandle(db)).tasks.flush()

    await writeRows(db, 1)
    await writeWaiting(messaging.queue('waiting', OPTIONS))
    await (await held(messaging.queue('done', { keepDone: Infinity }), 'done')).task.ack({ result: 42 })
    await (await held(messaging.queue('returned'), 'returned')).worker.close({ timeout: 0 })
    const retried = await traced(() => held(messaging.queue('retried'), 'retried', { attempts: 2 }))
    await retried.task.progress({ done: 1 })
    await retried.task.nack({ error, delay: CENTURIES })
    for (const [name, runAt] of Object.entries({ active: 0, 'active, then later': FAR })) {
      await held(messaging.queue(name), 'active')
      await messaging.queue(name).add('successor', { key: 'active', keepLast: true, runAt })
    }
    writeFileSync(join(folder, 'streams'), JSON.stringify(await writeNats(db, join(folder, 'nats'))))
  },
}

const [target, life] = process.argv.slice(2)
if (life) {
  await lives[life](await open(join(target, 'db'), text), target)
  process.kill(process.pid, 'SIGKILL')
}
const folder = mkdtempSync(join(tmpdir(), 'rockery-fixture-'))
const save = (file, value) => writeFileSync(file, `${JSON.stringify(value, null, 2)}\n`, { flag: 'wx' })
try {
  for (const name in lives) {
    const { signal } = spawnSync(process.execPath, [process.argv[1], folder, name], { stdio: 'inherit' })
    if (signal !== 'SIGKILL') throw new Error('The database was not written')
  }
  const names = readdirSync(join(folder, 'db')).filter((name) => !/^(LOG|LOCK|rockery[.-])/.test(name))
  const packed = (name) => gzipSync(readFileSync(join(folder, 'db', name)), { level: 9 }).toString('base64')
  save(`${target}.json`, Object.fromEntries(names.map((name) => [name, packed(name)])))
  save(`${target}-nats.json`, JSON.parse(readFileSync(join(folder, 'streams'), 'utf8')))
} finally {
  rmSync(folder, { recursive: true })
}
