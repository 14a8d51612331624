// How format-1.json was made: `node write-fixture.js NEW_FILE`. It never replaces a fixture.
import { spawnSync } from 'node:child_process'
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { json, open, openMessaging, utf8 } from 'rockery'
import { CENTURIES, families, FAR, merges } from './contents.js'

const text = { keys: utf8, values: utf8 }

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

/** Resolves once a worker has done `act` with the queue's one task. */
async function settle(queue, data, act) {
  await queue.add(data, { key: data })
  await new Promise((resolve) => queue.work((task) => act(task, resolve)))
}

async function writeAndCrash(path) {
  const db = await open(path, text)
  const messaging = await openMessaging({ db })
  await (await db.createCf('ingested', text)).ingest([['a', 'bulk']])
  await db.createCf('dropped')
  await db.dropCf('dropped')
  await writeRows(db, 0)

  const waiting = messaging.queue('waiting', { attempts: 3, maxLength: 50, rateLimit: { count: 100, per: 1000 } })
  await waiting.pause()
  await waiting.add('low', { priority: -1 })
  await waiting.addMany(['first', 'second'], { priority: -2, group: 'g' })
  await waiting.add('later', { runAt: FAR })
  await messaging.queue('json', { codec: json() }).add({ n: 1 })
  await messaging.queue('timed').schedule('every', { every: CENTURIES }, 'tick', { priority: 2 })
  await messaging.queue('cron').schedule('yearly', { cron: '0 9 1 1 *', timezone: 'Europe/Paris' }, 'tock')
  await (await messaging.topic('logs').subscribe('web.*', () => {}, { durable: 'collector' })).close()
  for (const name of db.cfNames) await db.cf(name).flush()

  await writeRows(db, 1)
  await waiting.add('high', { priority: 1 })
  await waiting.add('old', { key: 'k' })
  await waiting.add('new', { key: 'k', keepLast: true })
  await messaging.topic('logs').publish('web.error', 'stored')
  const done = messaging.queue('done', { keepDone: Infinity })
  await settle(done, 'done', (task, next) => task.ack({ result: 42 }).then(next))
  await settle(messaging.queue('dead'), 'dead', (task, next) => task.fail(new Error('No ferns')).then(next))
  await settle(messaging.queue('active'), 'active', (_, next) => new Promise(() => next()))
  await messaging.queue('active').add('successor', { key: 'active', keepLast: true })
  process.kill(process.pid, 'SIGKILL')
}

const [target, child] = process.argv.slice(2)
if (child) await writeAndCrash(target)
const folder = mkdtempSync(join(tmpdir(), 'rockery-fixture-'))
try {
  const { signal } = spawnSync(process.execPath, [process.argv[1], folder, 'child'], { stdio: 'inherit' })
  if (signal !== 'SIGKILL') throw new Error('The database was not written')
  const names = readdirSync(folder).filter((name) => !/^(LOG|LOCK|rockery[.-])/.test(name))
  const files = names.map((name) => [name, gzipSync(readFileSync(join(folder, name)), { level: 9 }).toString('base64')])
  writeFileSync(target, `${JSON.stringify(Object.fromEntries(files), null, 2)}\n`, { flag: 'wx' })
} finally {
  rmSync(folder, { recursive: true })
}
