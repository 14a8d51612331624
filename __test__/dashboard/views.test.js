// What the server gives the page.
import test from 'ava'
import { json, openMessaging } from 'rockery'
import { existingQueue } from '../../dist/src/cli/owner.js'
import { printInFull, printLine } from '../../dist/src/dashboard/print.js'
import { viewOf } from '../../dist/src/dashboard/views.js'
import { temporaryDatabase } from '../support/folders.js'
import { act, addDead, ask, mount, serve, temporaryMessaging, view } from './sites.js'

const payloads = ({ page }) => page.rows.map(({ data }) => data?.text)

test('no request creates a queue, and no view writes', async (t) => {
  const db = await temporaryDatabase(t)
  const messaging = await openMessaging({ db })
  const task = await addDead(messaging.queue('mail'), 1)
  const { url } = await serve(t, messaging)
  const { sequence } = await messaging.stats()
  t.is((await view(url, { queue: 'other' })).code, 'NOT_FOUND')
  t.is((await act(url, { action: 'pause', queue: 'other' })).status, 404)
  for (const name of ['queues', 'queue', 'store'])
    t.is((await view(url, { view: name, queue: 'mail', task })).view, name)
  t.deepEqual(await messaging.queues(), ['mail'])
  t.is((await messaging.stats()).sequence, sequence)
})

const ways = { 'in its owner': (db) => ({ db }), 'through its owner': (db) => ({ connect: db.path }) }
for (const [way, optionsOf] of Object.entries(ways)) {
  test(`no view brings back a queue that is destroyed while it is read ${way}`, async (t) => {
    const db = await temporaryDatabase(t)
    const owner = await openMessaging({ db })
    const viewer = await openMessaging(optionsOf(db))
    t.teardown(() => viewer.close())
    const mail = owner.queue('mail')
    await mail.add(1)
    await Promise.all([viewOf(new URLSearchParams({ view: 'queues' }))(viewer), mail.destroy()])
    t.deepEqual(await owner.queues(), [])

    // The destroy falls between the look for the queue and the reads of it.
    await mail.add(1)
    const queues = viewer.queues.bind(viewer)
    viewer.queues = () => queues().finally(() => mail.destroy())
    const shown = await viewOf(new URLSearchParams({ view: 'queue', queue: 'mail', task: '1-1' }))(viewer)
    t.like(shown, { queue: { counts: { ready: 0 } } })
    t.deepEqual(await owner.queues(), [])
  })
}

test('nor does the command bring back a queue that is destroyed while it is read', async (t) => {
  const db = await temporaryDatabase(t)
  const owner = await openMessaging({ db })
  const mail = owner.queue('mail')
  await mail.add(1)
  await existingQueue(db.path, 'mail', (found) => mail.destroy().then(() => found.info()))
  t.deepEqual(await owner.queues(), [])
})

test("mounted, payloads go through the application's codec, which stays as it is", async (t) => {
  const messaging = await temporaryMessaging(t)
  const codec = { encode: (url) => Buffer.from(url.href), decode: (bytes) => ({ host: new URL(bytes).host }) }
  await messaging.queue('pages').add('not a URL')
  const id = await messaging.queue('pages', { codec }).add(new URL('https://shop.test/'))
  t.deepEqual(payloads(await view(await mount(t, messaging), { queue: 'pages' })), [undefined, '{"host": "shop.test"}'])
  t.deepEqual((await messaging.queue('pages').get(id)).data, { host: 'shop.test' })
})

test('the command guesses the codec of each payload', async (t) => {
  const messaging = await temporaryMessaging(t)
  await messaging.queue('mixed').add({ at: new Date(0) })
  await messaging.queue('mixed', { codec: json() }).add({ a: [1] })
  const codec = { encode: (bytes) => bytes, decode: (bytes) => bytes }
  await messaging.queue('mixed', { codec }).addMany([Buffer.from('plain text'), Buffer.of(255, 0, 254)])
  t.deepEqual(payloads(await view((await serve(t, messaging)).url, { queue: 'mixed' })), [
    '{"at": Date(1970-01-01T00:00:00.000Z)}',
    '{"a": [1]}',
    '"plain text"',
    'Bytes(3) ff 00 fe',
  ])
})

test('what JSON cannot say is printed too', (t) => {
  const value = [
    new Map([[1n, new Set([undefined])]]),
    new Float32Array([NaN]),
    new Date(NaN),
    /a/g,
    new Error('b'),
    {},
  ]
  t.is(printLine(value).text, '[Map {1n => Set [undefined]}, Float32Array [NaN], Date(invalid), /a/g, Error("b"), {}]')
  t.is(printInFull({ a: [1, null], b: [] }).text, JSON.stringify({ a: [1, null], b: [] }, null, 2))
})

test('a value without end is cut', (t) => {
  const cycle = []
  cycle.push(cycle)
  for (const value of [cycle, Buffer.alloc(1 << 24), 1n << 10_000_000n, Array.from({ length: 100_000 })]) {
    t.like(printInFull(value), { isCut: true })
    t.is(printLine(value).text.length, 160)
  }
})

test('payloads of 16 MiB make a small response, which says that they are cut and that more follow', async (t) => {
  const messaging = await temporaryMessaging(t)
  const large = 'x'.repeat((16 << 20) - 5)
  const [task] = await messaging.queue('large').addMany([large, large])
  const { body, headers } = await ask(await mount(t, messaging), { view: 'queue', queue: 'large', task })
  t.true(Number(headers['content-length']) < 60_000)
  t.like(body, { task: { data: { isCut: true } }, page: { hasMore: true } })
})

test('pages follow one another, and a lost place gives the first', async (t) => {
  const messaging = await temporaryMessaging(t)
  const ids = await messaging.queue('mail').addMany(Array.from({ length: 50 }, (_, index) => index))
  const url = await mount(t, messaging)
  const pageAfter = async (after) => {
    const { rows, ...rest } = (await view(url, { queue: 'mail', ...(after && { after }) })).page
    return { ids: rows.map(({ id }) => id), ...rest }
  }
  t.deepEqual(await pageAfter(), { ids: ids.slice(0, 25), hasMore: true, isRestarted: false })
  await messaging.queue('mail').cancel(ids[24])
  t.deepEqual(await pageAfter(ids[24]), { ids: ids.slice(25), hasMore: false, isRestarted: false })
  t.like(await pageAfter('unknown'), { ids: [ids[0]], isRestarted: true })
})

test('each of hundreds of queues is listed', async (t) => {
  const messaging = await temporaryMessaging(t)
  await Promise.all(Array.from({ length: 300 }, (_, index) => messaging.queue(`queue ${index}`).add(index)))
  const { queues } = await view(await mount(t, messaging), { view: 'queues' })
  t.deepEqual(
    queues.map(({ name }) => name),
    await messaging.queues(),
  )
  t.like(queues[299], { counts: { ready: 1 }, totals: { added: 1 }, workerCount: 0, paused: false })
})
