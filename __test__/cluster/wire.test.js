// Frames, and clients that break the rules.
import { once } from 'node:events'
import { connect } from 'node:net'
import test from 'ava'
import { pack } from 'msgpackr'
import { FrameReader, MAX_FRAME_SIZE, WIRE_VERSION } from '../../dist/src/cluster/wire.js'
import { counts, range, reaches, until } from '../queue/workers.js'
import { startProgram } from '../support/processes.js'
import { member, socketOf, temporaryPath } from './members.js'

function header(length, version = WIRE_VERSION) {
  const bytes = Buffer.alloc(5, version)
  bytes.writeUInt32BE(length)
  return bytes
}
const framed = (bytes, version) => Buffer.concat([header(bytes.length, version), bytes])
const frame = (...message) => framed(pack(message))

function rawClient(t, path) {
  const socket = connect(socketOf(path)).on('error', () => {})
  t.teardown(() => socket.destroy())
  return socket
}

test('frames come out as they went in, wherever the stream is cut', (t) => {
  for (const seed of range(200)) {
    let state = seed + 1
    const below = (bound) => (state = (state * 48_271) % 0x7f_ff_ff_ff) % bound
    const sent = range(1 + below(20)).map((n) => ['é'.repeat(below(40)), n, Buffer.alloc(below(2 ** below(13)), n)])
    const bytes = Buffer.concat(sent.map((message) => frame(...message)))
    const [reader, received] = [new FrameReader(), []]
    for (let start = 0; start < bytes.length;) {
      reader.push(bytes.subarray(start, (start += 1 + below(2 ** below(12)))), (message) => received.push(message))
    }
    t.deepEqual(received, sent, `seed ${seed}`)
  }
})

const BROKEN = {
  'another version': framed(pack(['use', 'jobs']), WIRE_VERSION + 1),
  'too large': header(MAX_FRAME_SIZE + 1),
  empty: header(0),
  'cut short': Buffer.concat([framed(pack(['use', 'jobs']).subarray(0, -1)), frame('use', 'jobs')]),
  'bytes left over': framed(Buffer.concat([pack(['use', 'jobs']), pack(1)])),
  'an endless array': framed(Buffer.from('ddffffffff', 'hex')),
  'no message': framed(pack(7)),
  'an unknown name': frame('dance', 1),
  'an unknown method': frame('call', 1, 'constructor', 'jobs'),
  'a task without bytes': frame('call', 1, 'add', 'jobs', [{ payload: 'x', priority: 0 }]),
  'a worker without room': frame('work', 1, 'jobs', { prefetch: 0 }),
}

for (const [name, bytes] of Object.entries(BROKEN)) {
  test.serial(`a broken frame ends its connection alone: ${name}`, async (t) => {
    const path = temporaryPath(t)
    await member(t, { path })
    const queue = (await member(t, { connect: path })).queue('jobs')
    const states = []
    queue.monitor((state) => states.push(state))
    const socket = rawClient(t, path).resume()
    socket.write(bytes)
    await once(socket, 'close')
    t.deepEqual([await queue.counts(), states], [counts(), ['up']])
  })
}

test.serial('a stopped subscriber does not grow the memory of the owner', async (t) => {
  const path = temporaryPath(t)
  const owner = startProgram(
    t,
    async (rockery, folder) => {
      const topic = (await rockery.openMessaging({ path: folder })).topic('news')
      console.log('owns')
      await new Promise((resolve) => process.stdin.once('data', resolve))
      for (let sent = 0; sent < 256; sent++) await topic.publish('key', Buffer.alloc(2 ** 20))
      for (let pass = 0; pass < 2; pass++) await new Promise(setImmediate).then(globalThis.gc)
      console.log(String(process.memoryUsage().arrayBuffers))
    },
    path,
  )
  await owner.line()
  const subscriber = startProgram(
    t,
    async (rockery, folder) => {
      await (await rockery.openMessaging({ connect: folder })).topic('news').subscribe('>', () => {})
      console.log('subscribed')
    },
    path,
  )
  await subscriber.line()
  subscriber.child.kill('SIGSTOP')
  owner.child.stdin.write('go')
  t.true(Number(await owner.line()) < 100 * 2 ** 20)
})

test.serial('a client that asks for much and reads nothing is cut off', async (t) => {
  const path = temporaryPath(t)
  const messaging = await member(t, { path })
  const id = await messaging.queue('large').add(Buffer.alloc(2 ** 23))
  const socket = rawClient(t, path).pause()
  socket.write(frame('work', 100, 'jobs', { id: 'deaf', prefetch: 1, host: 'here', pid: 1, startedAt: 0 }))
  const queue = messaging.queue('jobs')
  await until(async () => (await queue.workers()).length === 1)
  await queue.add('x')
  await reaches(queue, { active: 1 })
  socket.write(Buffer.concat(range(34).map((call) => frame('call', call, 'get', 'large', id))))
  t.like(await new Promise((resolve) => queue.work(resolve)), { data: 'x', attempt: 2 })
})
