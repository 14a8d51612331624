// Whatever a subscriber puts in a carrier, the task or the call is as it would have been.
import ava from 'ava'
import { binary } from 'rockery'
import { mailbox, raise } from '../exchange/receivers.js'
import { allDeployments } from './deployments.js'
import { CALLS, HANDLERS, subscribe } from './listening.js'

const deployments = allDeployments()
const warnings = []
process.removeAllListeners('warning').on('warning', ({ message }) => warnings.push(message))

const traceparent = `00-${'2'.repeat(32)}-${'1'.repeat(16)}-01`
const fullest = { traceparent, tracestate: 's'.repeat(512), baggage: 'b'.repeat(8192) }
const odd = { 'no name': 'a', 'Nats-Rollup': 'all', 'Rockery-kind': 'cancel', lines: 'a\r\nb: c', half: '\ud800', n: 1 }
const lookalike = {
  baggage: 'Nats-Rollup: all,Nats-Schedule: x,Nats-Expected-Last-Sequence: 99,Nats-TTL: 1,Nats-Batch-Id: 1',
}
const CARRIERS = [
  [lookalike, lookalike],
  [fullest, fullest],
  [{ baggage: 'b'.repeat(16 << 10), traceparent }, { traceparent }],
  [
    { ...odd, 'X-B3-Flags': 'é":null', empty: '' },
    { 'x-b3-flags': 'é":null', empty: '' },
  ],
  [Object.defineProperty({}, 'traceparent', { enumerable: true, get: () => raise(new Error('no')) }), {}],
  [null, {}],
  ['text', {}],
]

/** `send(data)` goes through a task that is retried, a request and two subscribers, and gives the five carriers. */
async function everyWay(t, messaging, carrierOf) {
  const [carriers, datas] = [mailbox(), mailbox()]
  subscribe(t, CALLS, { start: (message) => (message.carrier = carrierOf()) })
  subscribe(t, HANDLERS, {
    start({ carrier }) {
      carriers.put({ ...carrier })
      carrier.spoilt = 'by the first attempt'
    },
  })
  const [queue, service, topic] = ['queue', 'service', 'topic'].map((kind) => messaging[kind]('a', { codec: binary }))
  queue.work((task) => (task.attempt === 1 ? task.nack({ error: '€'.repeat(999), delay: 1 }) : datas.put(task.data)))
  await service.serve((data) => (datas.put(data), data))
  await topic.subscribe('>', datas.put)
  await topic.subscribe('>', datas.put, { durable: 'd' })
  return async (data, taskData = data) => {
    await Promise.all([queue.add(taskData), service.request(data), topic.publish('a', data)])
    t.true((await datas.take(4)).every((got) => data.equals(got) || taskData.equals(got)))
    return carriers.take(5)
  }
}

for (const [place, deploy] of Object.entries(deployments)) {
  ava.serial(`${place}: what cannot be carried is left behind, with one warning`, async (t) => {
    let carrier
    const send = await everyWay(t, (await deploy(t)).messaging, () => carrier)
    for (const [given, expected] of CARRIERS) {
      carrier = given
      t.deepEqual(await send(Buffer.from('data')), Array(5).fill(expected))
    }
    t.is(warnings.length, 1)
    t.regex(warnings[0], /without its entry 'baggage'/)
  })
}

ava.serial('on NATS the largest payloads still go, and keep their ids', async (t) => {
  const send = await everyWay(t, (await deployments['on NATS'](t)).messaging, () => fullest)
  const carriers = await send(Buffer.alloc(1_038_336), Buffer.alloc(1_040_384))
  for (const carrier of carriers) t.like(carrier, { traceparent, tracestate: fullest.tracestate })
})

ava.serial('a large addMany leaves its baggage behind and not its ids', async (t) => {
  const queue = (await deployments['through an owner'](t)).messaging.queue('mail')
  const carriers = mailbox()
  subscribe(t, ['add'], { start: ({ carrier }) => Object.assign(carrier, { traceparent, baggage: fullest.baggage }) })
  subscribe(t, ['task'], { start: ({ carrier }) => carriers.put(carrier) })
  t.is((await queue.addMany(Array(20_000).fill(1))).length, 20_000)
  queue.work(() => {})
  t.deepEqual(await carriers.next(), { traceparent })
})
