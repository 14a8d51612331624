// A database that version 0.1.0 left at a kill -9. Every later version must read all of it.
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import test from 'ava'
import { check, json, openMessaging, utf8 } from 'rockery'
import { openAt, temporaryFolder } from '../support/folders.js'
import { CENTURIES, families, FAR, merges } from './contents.js'

const text = { keys: utf8, values: utf8 }
const rowsOf = async (family) => (await family.iterator().toArray()).map(({ key, value }) => [key, value])

function unpack(t) {
  const folder = temporaryFolder(t)
  const files = JSON.parse(readFileSync(new URL('format-1.json', import.meta.url), 'utf8'))
  for (const name in files) writeFileSync(join(folder, name), gunzipSync(Buffer.from(files[name], 'base64')))
  return folder
}

async function drain(queue, count) {
  const seen = []
  await new Promise((resolve) => queue.work((task) => void (seen.push(task) === count && resolve())))
  return seen.map(({ data, attempt }) => `${data} ${attempt}`)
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

test('the queues of format 1 go on where they stopped', async (t) => {
  const messaging = await openMessaging({ db: await openAt(t, unpack(t)) })
  const only = async (name, state, options) => (await messaging.queue(name, options).list(state))[0]
  const waiting = messaging.queue('waiting')
  t.like(await waiting.info(), {
    paused: true,
    counts: { ready: 5, delayed: 1, active: 0, dead: 0 },
    options: { attempts: 3, maxLength: 50, rateLimit: { count: 100, per: 1000 } },
  })
  await waiting.add('duplicate', { key: 'k' })
  await waiting.resume()
  t.deepEqual(await drain(waiting, 5), ['high 1', 'new 1', 'low 1', 'first 1', 'second 1'])
  t.like(await only('waiting', 'delayed'), { data: 'later' })
  t.like(await only('json', 'ready', { codec: json() }), { data: { n: 1 } })
  t.like(await only('done', 'done'), { data: 'done', result: 42 })
  t.like(await only('dead', 'dead'), { data: 'dead', error: { message: 'No ferns' } })
  t.deepEqual(await drain(messaging.queue('active'), 2), ['active 2', 'successor 1'])
  t.like(await messaging.queue('timed').schedules(), [{ name: 'every', every: CENTURIES, data: 'tick' }])
  t.like(await messaging.queue('cron').schedules(), [{ cron: '0 9 1 1 *', timezone: 'Europe/Paris', data: 'tock' }])
  const logs = messaging.topic('logs')
  t.like(await logs.durables(), [{ name: 'collector', pattern: 'web.*' }])
  t.is(await new Promise((resolve) => logs.subscribe('web.*', resolve, { durable: 'collector' })), 'stored')
})
