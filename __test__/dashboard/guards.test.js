// Who is let in, and what they can change.
import { text } from 'node:stream/consumers'
import test from 'ava'
import { createDashboard } from 'rockery/dashboard'
import { act, ask, listen, mount, serve, temporaryMessaging } from './sites.js'

const PAUSE = { action: 'pause', queue: 'mail' }
const READS = [{}, { asset: 'page.js' }, { view: 'queues' }]

async function withMail(t) {
  const messaging = await temporaryMessaging(t)
  const mail = messaging.queue('mail')
  await mail.add('hello')
  return { messaging, isPaused: async () => (await mail.info()).paused }
}

const refusal = ({ status, body }) => [status, body.code]
const FORBIDDEN = [403, 'FORBIDDEN']

test('nothing is served without the token, which is new at each start', async (t) => {
  const { messaging, isPaused } = await withMail(t)
  const [{ url }, other] = [await serve(t, messaging), await serve(t, messaging)]
  const { origin, hostname, pathname } = new URL(url)
  t.is(hostname, '127.0.0.1')
  for (const path of ['/', pathname.slice(0, -2), `${pathname.slice(0, -1)}x`, new URL(other.url).pathname]) {
    for (const query of READS) t.deepEqual(refusal(await ask(origin + path, query)), FORBIDDEN)
    t.deepEqual(refusal(await act(origin + path, PAUSE)), FORBIDDEN)
  }
  t.false(await isPaused())
  t.is((await act(url, PAUSE)).status, 200)
  t.true(await isPaused())
})

test('the server answers to the names of loopback at any port, and to no other Host or Origin', async (t) => {
  const { messaging } = await withMail(t)
  const { url } = await serve(t, messaging)
  const status = async (headers) => (await ask(url, { view: 'queues' }, { headers })).status
  for (const host of ['localhost:9000', '127.0.0.1', '[::1]:1'])
    t.is(await status({ host, origin: `http://${host}` }), 200)
  for (const host of ['other.test', 'localhost.other.test', '127.0.0.1@other.test']) t.is(await status({ host }), 403)
  for (const origin of ['http://other.test', 'http://127.0.0.1:1', 'null']) t.is(await status({ origin }), 403)
})

test('a port that is taken is named', async (t) => {
  const { messaging } = await withMail(t)
  const port = Number(new URL((await serve(t, messaging)).url).port)
  await t.throwsAsync(serve(t, messaging, { port }), { code: 'IO', message: /port \d+: it is in use/ })
})

test('every response has the policy, and none gives the token away', async (t) => {
  const { messaging } = await withMail(t)
  const { url } = await serve(t, messaging)
  for (const query of [...READS, { asset: '../index.js' }, { view: 'none' }]) {
    const { headers, body } = await ask(url, query)
    t.regex(headers['content-security-policy'], /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/)
    t.like(headers, { 'referrer-policy': 'no-referrer', 'cache-control': 'no-store', 'set-cookie': undefined })
    t.false(JSON.stringify([headers, body]).includes(new URL(url).pathname.slice(1, -1)))
  }
})

test('only POST acts', async (t) => {
  const { messaging, isPaused } = await withMail(t)
  const url = await mount(t, messaging)
  const headers = { origin: new URL(url).origin }
  for (const method of ['GET', 'HEAD', 'PUT', 'DELETE', 'OPTIONS']) {
    t.is((await ask(url, PAUSE, { method, headers })).status, 405)
  }
  t.false(await isPaused())
})

test('an action must prove that it comes from the same origin', async (t) => {
  const { messaging, isPaused } = await withMail(t)
  const url = await mount(t, messaging)
  const sites = ['cross-site', 'same-site', 'none'].map((site) => ({ 'sec-fetch-site': site }))
  for (const headers of [{}, { origin: 'http://other.test' }, { origin: 'null' }, ...sites]) {
    t.deepEqual(refusal(await act(url, PAUSE, { headers })), FORBIDDEN)
  }
  t.false(await isPaused())
  t.is((await ask(url, { view: 'queues' }, { headers: sites[0] })).status, 403)
  t.is((await ask(url, {}, { headers: sites[0] })).status, 200, 'a link from another site opens the page')
})

test('it works behind a proxy that ends TLS, whether or not that keeps Host', async (t) => {
  const { messaging } = await withMail(t)
  const url = await mount(t, messaging)
  const origin = 'https://shop.test'
  t.is((await act(url, PAUSE, { headers: { origin, host: 'shop.test' } })).status, 200)
  t.is((await act(url, PAUSE, { headers: { origin, 'sec-fetch-site': 'same-origin' } })).status, 200)
})

test('an action with a body is refused, and the body is not taken in', async (t) => {
  const { messaging, isPaused } = await withMail(t)
  const response = await act(await mount(t, messaging), PAUSE, { body: 'x'.repeat(1000) })
  t.deepEqual([...refusal(response), response.headers.connection], [413, 'TOO_LARGE', 'close'])
  t.false(await isPaused())
})

test('a read-only dashboard refuses actions on the server', async (t) => {
  const { messaging, isPaused } = await withMail(t)
  for (const url of [
    await mount(t, messaging, { readOnly: true }),
    (await serve(t, messaging, { readOnly: true })).url,
  ]) {
    t.deepEqual(refusal(await act(url, PAUSE)), [403, 'READ_ONLY'])
  }
  t.false(await isPaused())
})

test('it does not start without authorize, or with a misspelt option', async (t) => {
  const { messaging } = await withMail(t)
  const refuses = (options, message) => t.throws(() => createDashboard(options), { code: 'INVALID_ARGUMENT', message })
  refuses({ messaging }, /option authorize/)
  refuses({ messaging, authorize: true }, /option authorize/)
  refuses(undefined, /option messaging/)
  refuses({ messaging, authorize: () => true, readonly: true }, /Did you mean 'readOnly'/)
})

test('only true from authorize admits', async (t) => {
  const { messaging, isPaused } = await withMail(t)
  const fail = () => {
    throw new Error('No session')
  }
  for (const authorize of [() => false, () => 'yes', async () => 1, () => {}, fail, async () => fail()]) {
    const url = await mount(t, messaging, { authorize })
    t.deepEqual(refusal(await ask(url)), FORBIDDEN)
    t.deepEqual(refusal(await act(url, PAUSE)), FORBIDDEN)
  }
  t.false(await isPaused())
})

test('authorize sees the request, and can tell reads from actions', async (t) => {
  const { messaging } = await withMail(t)
  const authorize = async ({ headers }, access) => headers.cookie === 'admin' || access === 'read'
  const url = await mount(t, messaging, { authorize })
  for (const query of READS) t.is((await ask(url, query)).status, 200)
  t.deepEqual(refusal(await act(url, PAUSE)), FORBIDDEN)
  t.is((await act(url, PAUSE, { headers: { origin: new URL(url).origin, cookie: 'admin' } })).status, 200)
})

test('it works after a framework has stripped its prefix and read the body', async (t) => {
  const { messaging } = await withMail(t)
  const dashboard = createDashboard({ messaging: messaging, authorize: () => true })
  const origin = await listen(t, async (request, response) => {
    request.body = await text(request)
    request.url = request.url.replace(/^\/jobs\/?/, '/')
    dashboard(request, response)
  })
  for (const url of [`${origin}/jobs`, `${origin}/jobs/`]) {
    for (const query of READS) t.is((await ask(url, query)).status, 200)
    t.is((await act(url, PAUSE)).status, 200)
  }
})

test('bad queries and a closed messaging get coded errors', async (t) => {
  const { messaging } = await withMail(t)
  const url = await mount(t, messaging)
  for (const query of [{ view: '' }, { view: 'queue' }, { view: 'queue', queue: 'mail', state: 'constructor' }]) {
    t.deepEqual(refusal(await ask(url, query)), [400, 'INVALID_ARGUMENT'])
  }
  for (const fields of [{ action: 'destroy' }, { action: 'retry' }, { action: 'purge', state: 'active' }]) {
    t.deepEqual(refusal(await act(url, { queue: 'mail', ...fields })), [400, 'INVALID_ARGUMENT'])
  }
  await messaging.close()
  t.deepEqual(refusal(await ask(url, { view: 'queues' })), [503, 'CLOSED'])
})
