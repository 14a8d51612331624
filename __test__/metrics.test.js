// The metrics, as Prometheus's own promtool reads them.
import { readFileSync } from 'node:fs'
import test from 'ava'
import { openMessaging } from 'rockery'
import { promtool } from '../scripts/setup/promtool.mjs'
import { temporaryDatabase } from './support/folders.js'
import { startNats } from './support/nats.js'
import { startProcess } from './support/processes.js'

const checker = await promtool()
const ODD_NAME = 'a"} 1\n# b\\n\\ é\r'

async function check(t, text) {
  const { child, ended } = startProcess(t, checker, ['check', 'metrics'])
  child.stdin.end(text)
  return ended
}

async function opened(t, options) {
  const messaging = await openMessaging(options)
  t.teardown(() => messaging.close())
  return messaging
}

const samplesOf = (text) =>
  Object.fromEntries([...text.matchAll(/^rockery_([^\n]+) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]))

/** Leaves two tasks done, one dead, one delayed and one ready, in a paused queue. */
async function work(messaging) {
  const queue = messaging.queue('mail', { attempts: 1 })
  await queue.addMany(['good', 'bad', 'good'])
  const worker = queue.work(({ data }) => (data === 'bad' ? Promise.reject(new Error('no')) : undefined))
  await queue.idle()
  await worker.close()
  await Promise.all([queue.add('later', { delay: 1e6 }), queue.add('now'), queue.pause()])
  await messaging.queue(ODD_NAME).add('x')
}

const WORKED = {
  'queue_tasks{queue="mail",state="ready"}': 1,
  'queue_tasks{queue="mail",state="delayed"}': 1,
  'queue_tasks{queue="mail",state="active"}': 0,
  'queue_tasks{queue="mail",state="dead"}': 1,
  'queue_paused{queue="mail"}': 1,
  'queue_added_total{queue="mail"}': 5,
  'queue_completed_total{queue="mail"}': 2,
  'queue_failed_total{queue="mail"}': 1,
  'queue_added_total{queue="a\\"} 1\\n# b\\\\n\\\\ é\r"}': 1,
}

test('promtool refuses what is malformed, so its silence means something', async (t) => {
  t.not((await check(t, 'rockery_x{queue="a"b"} 1\n')).code, 0)
})

test('the owner and a process beside it give the figures of the queues and the store', async (t) => {
  const db = await temporaryDatabase(t, { cacheSize: 1 << 24 })
  await (await db.createCf(ODD_NAME)).put('k', 'v')
  const owner = await opened(t, { db })
  const client = await opened(t, { connect: db.path })
  await work(client)
  for (const messaging of [owner, client]) {
    const text = await messaging.metrics()
    t.like(await check(t, text), { code: 0, stdout: '', stderr: '' })
    t.like(samplesOf(text), {
      ...WORKED,
      store_cache_capacity_bytes: 1 << 24,
      store_writes_total: db.latestSequenceNumber,
      'family_keys{family="default"}': 0,
    })
    t.like(await messaging.stats(), {
      cacheSize: 1 << 24,
      families: [{ name: 'default' }, { name: ODD_NAME, keys: 1 }],
    })
  }
})

test('on NATS any node gives the totals of all nodes, and there is no store', async (t) => {
  const nats = { servers: (await startNats(t)).url }
  const [busy, watching] = [await opened(t, { nats }), await opened(t, { nats })]
  await work(busy)
  await busy.close()
  const text = await watching.metrics()
  t.like(await check(t, text), { code: 0, stdout: '', stderr: '' })
  t.like(samplesOf(text), WORKED)
  t.notRegex(text, /rockery_store/)
  await t.throwsAsync(watching.stats(), { code: 'UNSUPPORTED' })
})

test('the age of the oldest ready task is in seconds', async (t) => {
  const messaging = await opened(t, { db: await temporaryDatabase(t) })
  const queue = messaging.queue('mail')
  const age = async () => samplesOf(await messaging.metrics())['queue_oldest_ready_age_seconds{queue="mail"}']
  t.is(await age(), 0)
  const { addedAt } = await queue.get(await queue.add('x'))
  while (Date.now() === addedAt);
  const [least, seconds, most] = [Date.now() - addedAt, await age(), Date.now() - addedAt]
  t.true(least / 1000 <= seconds && seconds <= most / 1000, `${seconds}`)
})

test('a scrape does not bring back a queue that is being destroyed', async (t) => {
  const db = await temporaryDatabase(t)
  for (const messaging of [await opened(t, { db }), await opened(t, { connect: db.path })]) {
    const queue = messaging.queue('mail')
    await queue.add('x')
    await Promise.all([messaging.metrics(), queue.destroy()])
    t.deepEqual(await messaging.queues(), [])
  }
})

test('the manual lists every metric, and no other', async (t) => {
  const messaging = await opened(t, { db: await temporaryDatabase(t), queues: { mail: {} } })
  const given = [...(await messaging.metrics()).matchAll(/^# TYPE (\w+)/gm)].map(([, name]) => name)
  const manual = readFileSync(new URL('../docs/metrics.md', import.meta.url), 'utf8')
  t.deepEqual(
    [...manual.matchAll(/^\| `(rockery_\w+)`/gm)].map(([, name]) => name),
    given,
  )
  await messaging.close()
  await t.throwsAsync(messaging.metrics(), { code: 'CLOSED' })
})
