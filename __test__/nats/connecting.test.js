// Reaching a server: its version and limits, namespaces, authentication and TLS.
import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { usernamePasswordAuthenticator } from '@nats-io/transport-node'
import test from 'ava'
import { binary, openMessaging } from 'rockery'
import { failure, listen, raise } from '../exchange/receivers.js'
import { temporaryFolder } from '../support/folders.js'
import { natsConfig, startNats } from '../support/nats.js'
import { startNode, startProgram } from '../support/processes.js'

const SECRET = 'hunter2'

async function opened(t, nats) {
  const messaging = await openMessaging({ nats })
  t.teardown(() => messaging.close({ timeout: 0 }))
  return messaging
}

async function works(t, nats) {
  t.is(typeof (await (await opened(t, nats)).queue('jobs').add(1)), 'string')
}

async function refused(t, nats, code, message) {
  const error = await t.throwsAsync(openMessaging({ nats }), { code, message })
  t.false(inspect(error, { depth: null, showHidden: true }).includes(SECRET))
}

/** A server that greets with `info`, if any, and answers pings. `left` resolves when its first client has gone. */
async function mockServer(t, info) {
  const server = createServer((socket) => {
    t.teardown(() => socket.destroy())
    socket.on('error', () => {}).on('data', (bytes) => bytes.includes('PING') && socket.write('PONG\r\n'))
    if (info) socket.write(`INFO ${JSON.stringify({ proto: 1, headers: true, max_payload: 1 << 20, ...info })}\r\n`)
  })
  const left = once(server, 'connection').then(([socket]) => new Promise((resolve) => socket.on('close', resolve)))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close())
  return { servers: `127.0.0.1:${server.address().port}`, left }
}

test('a server that is too old or has no JetStream is refused, with what is needed', async (t) => {
  for (const [info, message] of [
    [{ version: '2.9.10', jetstream: true }, /is version 2\.9\.10\. .*2\.12\.1 or later/],
    [{ version: '2.12.0', jetstream: true }, /is version 2\.12\.0/],
    [{ version: '2.15.1' }, /has no JetStream.*--jetstream/],
  ]) {
    const { servers, left } = await mockServer(t, info)
    await refused(t, { servers }, 'UNSUPPORTED', message)
    await left
  }
  for (const version of ['2.12.1', '2.100.0-beta', '3.0.0']) {
    await opened(t, { servers: (await mockServer(t, { version, jetstream: true })).servers })
  }
})

test('a server that is gone or silent is UNAVAILABLE, and is named without its credentials', async (t) => {
  const { url, stop } = await startNats(t)
  await stop()
  const servers = url.replace('//', `//ada:${SECRET}@`)
  await refused(t, { servers }, 'UNAVAILABLE', new RegExp(`^Cannot connect to NATS at ${url}: \\w`))
  const silent = await mockServer(t)
  await refused(t, { servers: silent.servers, token: SECRET, timeout: 50 }, 'UNAVAILABLE', /time/i)
})

test('wrong options are named, and their values are not shown', async (t) => {
  const { servers } = await mockServer(t)
  await refused(t, `nats://ada:${SECRET}@${servers}`, 'INVALID_ARGUMENT', /nats/)
  const wrong = {
    password: SECRET,
    pass: [SECRET],
    token: { SECRET },
    tls: SECRET,
    authenticator: SECRET,
    namespace: 'a.b',
    replicas: 0,
    servers: [{ SECRET }],
  }
  for (const [name, value] of Object.entries(wrong)) {
    await refused(t, { servers, [name]: value }, 'INVALID_ARGUMENT', new RegExp(name))
  }
})

test('a user and a password pass as options, in the URL or through an authenticator', async (t) => {
  const pass = `${SECRET}:@/%`
  const { url } = await startNats(t, { args: ['--user', 'ada', '--pass', pass] })
  await works(t, { servers: url, user: 'ada', pass })
  await works(t, { servers: [url.replace('//', `//ada:${encodeURIComponent(pass)}@`)] })
  await works(t, { servers: url, authenticator: usernamePasswordAuthenticator('ada', pass) })
  await refused(t, { servers: url }, 'UNAVAILABLE', /Authorization/)
  await refused(t, { servers: url, user: 'ada', pass: SECRET }, 'UNAVAILABLE', /Authorization/)
  await refused(t, { servers: url.replace('//', `//ada:${SECRET}@`) }, 'UNAVAILABLE', /Authorization/)
})

test('a token passes as an option or in the URL', async (t) => {
  const { url } = await startNats(t, { args: ['--auth', SECRET] })
  await works(t, { servers: url, token: SECRET })
  await works(t, { servers: url.replace('//', `//${SECRET}@`) })
  await refused(t, { servers: url, token: `${SECRET}!` }, 'UNAVAILABLE', /Authorization/)
})

test('TLS checks the server, and shows it a certificate', async (t) => {
  const folder = temporaryFolder(t)
  const [certFile, keyFile] = [join(folder, 'cert.pem'), join(folder, 'key.pem')]
  const request =
    'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=localhost -addext subjectAltName=IP:127.0.0.1,DNS:localhost'
  execFileSync('openssl', [...request.split(' '), '-out', certFile, '-keyout', keyFile], { stdio: 'pipe' })
  const { url } = await startNats(t, {
    args: ['--tlsverify', '--tlscert', certFile, '--tlskey', keyFile, '--tlscacert', certFile],
  })
  await works(t, { servers: url, tls: { caFile: certFile, certFile, keyFile } })
  await refused(t, { servers: url, tls: { certFile, keyFile, passphrase: SECRET } }, 'UNAVAILABLE', /self.signed/)
  await refused(t, { servers: url, tls: { caFile: certFile }, timeout: 500 }, 'UNAVAILABLE', /Cannot connect/)
})

test('whoever asks for TLS does not connect without it', async (t) => {
  const { url } = await startNats(t)
  await refused(t, { servers: url, tls: {} }, 'UNAVAILABLE', /tls/)
  await refused(t, { servers: url.replace('nats://', `tls://ada:${SECRET}@`) }, 'UNAVAILABLE', /: .*tls/)
})

test('a subscription that the server forbids is a warning', async (t) => {
  const config = `authorization { users = [{ user: ada, password: ${SECRET}, permissions: { subscribe: { deny: "rockery.topic.>" } } }] }`
  const { url } = await startNats(t, { args: natsConfig(t, config) })
  async function program(rockery, nats) {
    const messaging = await rockery.openMessaging({ nats })
    process.once('warning', () => messaging.close())
    await messaging.topic('news').subscribe('a', () => {})
  }
  const { stderr } = await startProgram(t, program, { servers: url, user: 'ada', pass: SECRET }).ended
  t.regex(stderr, /RockeryWarning: NATS refused: Permissions Violation.*rockery\.topic\.news\.a/)
  t.false(stderr.includes(SECRET))
})

test('the permissions and the fsync setting that the docs give are enough', async (t) => {
  const permissions = '{ publish: ["shop.>", "_INBOX.>", "$JS.>"], subscribe: ["shop.>", "_INBOX.>"] }'
  const config = `
    jetstream { sync_interval: always }
    authorization { users = [{ user: ada, password: ${SECRET}, permissions: ${permissions} }] }`
  const { url } = await startNats(t, { args: natsConfig(t, config) })
  const messaging = await opened(t, { servers: url, namespace: 'shop', user: 'ada', pass: SECRET })
  await messaging.service('work').serve(() => 'served')
  messaging.queue('jobs').work(() => messaging.service('work').request(1))
  const durable = await listen(messaging.topic('news'), '>', { durable: 'd' })
  await messaging.topic('news').publish('a', await messaging.queue('jobs').run(1))
  t.is(await durable.next(), 'served')
})

test('namespaces share no service, topic or queue', async (t) => {
  const { url } = await startNats(t)
  const [one, other] = await Promise.all(['a', 'a_b'].map((namespace) => opened(t, { servers: url, namespace })))
  await one.service('work').serve(() => 1)
  await t.throwsAsync(other.service('work').request(1), { code: 'UNAVAILABLE' })

  await Promise.all([one.queue('b_c').add(1), one.queue('c').add(1), other.queue('c').addMany([1, 2])])
  t.deepEqual([await one.queues(), await other.queues()], [['b_c', 'c'], ['c']])
  t.deepEqual([(await one.queue('c').counts()).ready, (await other.queue('c').counts()).ready], [1, 2])

  const boxes = [await listen(one.topic('news'), '>'), await listen(one.topic('news'), '>', { durable: 'd' })]
  await other.topic('news').publish('a', 'theirs')
  await one.topic('news').publish('a', 'ours')
  for (const box of boxes) t.is(await box.next(), 'ours')
  t.deepEqual(await other.topic('news').durables(), [])
})

test("the largest payload that the server's limit allows passes, and one byte more is TOO_LARGE", async (t) => {
  const messaging = await opened(t, { servers: (await startNats(t)).url })
  const [service, topic, queue] = ['service', 'topic', 'queue'].map((kind) => messaging[kind]('a', { codec: binary }))
  const [message, task] = [1_038_336, 1_040_384]
  await service.serve((bytes) =>
    bytes.length === 1 ? raise(new Error('é'.repeat(1 << 20))) : bytes.length > 0 ? bytes : Buffer.alloc(message + 1),
  )
  const durable = await listen(topic, '>', { durable: 'd' })
  await t.throwsAsync(service.request(Buffer.alloc(message + 1)), { code: 'TOO_LARGE', message: /1038336/ })
  await t.throwsAsync(topic.publish('a', Buffer.alloc(message + 1)), { code: 'TOO_LARGE' })
  await t.throwsAsync(queue.add(Buffer.alloc(task + 1)), { code: 'TOO_LARGE', message: /1040384/ })
  t.is((await failure(service.request(''))).cause.code, 'TOO_LARGE')
  await t.throwsAsync(service.request('!'), { code: 'REMOTE' })
  t.is((await service.request(Buffer.alloc(message))).length, message)
  await topic.publish('k'.repeat(1024), Buffer.alloc(message))
  t.is((await durable.next()).length, message)
  await queue.add(Buffer.alloc(task))
})

test('without the client packages, the error says what to install', async (t) => {
  const { servers } = await mockServer(t)
  const hook = `export const resolve = (name, context, next) => next(name.replace('@nats-io/', '@nats-io/absent-'), context)`
  const source = `
    require('node:module').register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)})
    import('rockery').then(({ openMessaging }) =>
      openMessaging({ nats: { servers: '${servers}' } }).catch((error) => console.log(error.code, error.message)))`
  const { stdout, stderr } = await startNode(t, ['--eval', source]).ended
  t.regex(stdout, /^UNSUPPORTED .*npm install(?=.*@nats-io\/transport-node)(?=.*@nats-io\/jetstream)/, stderr)
})
