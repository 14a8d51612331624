// A handler's span is the child of its caller's, on every deployment.
import { context, propagation, SpanStatusCode } from '@opentelemetry/api'
import { connect, headers } from '@nats-io/transport-node'
import ava from 'ava'
import { json } from 'rockery'
import { collect, mailbox, raise } from '../exchange/receivers.js'
import { deferred } from '../queue/workers.js'
import { allDeployments } from './deployments.js'
import { ended, forgetSpans, lineage, within } from './spans.js'

const deployments = allDeployments()
const [IN_PROCESS, OWNER, NATS, OUTBOX] = Object.keys(deployments)

/** `note` is a handler that puts its own lineage in `seen`. */
function test(title, body, places = Object.keys(deployments)) {
  for (const place of places) {
    ava.serial(`${place}: ${title}`, async (t) => {
      forgetSpans()
      const deployment = await deployments[place](t)
      const seen = mailbox()
      const queue = deployment.messaging.queue('mail', { backoff: { initial: 0 } })
      await body(t, { ...deployment, queue, seen, note: () => void seen.put(lineage()) })
    })
  }
}

test('a request, its add and the task are one trace, with its baggage', async (t, { messaging, queue, seen }) => {
  const orders = messaging.service('orders')
  await orders.serve(async (order) => (await queue.counts(), queue.add(order)))
  queue.work(() => seen.put([lineage(), propagation.getActiveBaggage().getEntry('user').value]))
  const baggage = propagation.createBaggage({ user: { value: 'Zoë; 1' } })
  await context.with(propagation.setBaggage(context.active(), baggage), () => orders.request(1))
  t.deepEqual(await seen.next(), ['request orders > serve orders > add mail > process mail', 'Zoë; 1'])
})

test('tasks that are handled together each join their own add', async (t, { queue, seen, note }) => {
  await within('a', () => queue.add(1))
  await within('b', () => queue.addMany([2, 3]))
  await within('c', () => queue.add(4, { delay: 20, priority: 1, key: 'k' }))
  const running = within('d', () => queue.run(5))
  queue.work(note, { prefetch: 10 })
  await running
  t.deepEqual(
    (await seen.take(5)).toSorted(),
    ['a > add', 'b > addMany', 'b > addMany', 'c > add', 'd > run'].map((start) => `${start} mail > process mail`),
  )
})

test('the trace outlasts a restart, a retry, a snooze and death', async (t, { queue, seen, note, restart }) => {
  const id = await within('a', () => queue.add(1, { attempts: 2 }))
  const again = (await restart()).messaging.queue('mail')
  const steps = [() => raise(new Error('no')), (task) => task.snooze(1), (task) => task.fail('never'), () => {}]
  again.work((task) => (note(), steps.shift()(task)))
  await again.idle()
  t.false('carrier' in (await again.list('dead'))[0])
  t.true(await within('b', () => again.retry(id)))
  t.deepEqual(await seen.take(4), Array(4).fill('a > add mail > process mail'))
})

test(
  'an add in a transaction joins its trace',
  async (t, { db, queue, seen, note }) => {
    queue.work(note)
    await within('a', () => db.tx((tx) => queue.add(1, { tx })))
    t.is(await seen.next(), 'a > add mail > process mail')
  },
  [IN_PROCESS, OUTBOX],
)

test(
  'with keepLast the handler joins the add whose data it has',
  async (t, { queue, seen, note }) => {
    const add = (name, keepLast = true) => within(name, () => queue.add(name, { key: 'k', keepLast }))
    const gate = deferred()
    await add('a')
    await add('b')
    await add('ignored', false)
    queue.work(() => (note(), gate.promise))
    t.is(await seen.next(), 'b > add mail > process mail')
    await add('c')
    await add('d')
    gate.resolve()
    t.is(await seen.next(), 'd > add mail > process mail')
  },
  [IN_PROCESS, OWNER],
)

test(
  'a moved task keeps its trace',
  async (t, { queue, seen, note }) => {
    const target = (await deployments[NATS](t)).messaging.queue('far')
    await within('a', () => queue.add(1))
    await within('b', () => queue.moveTo(target))
    target.work(note)
    t.is(await seen.next(), 'a > add mail > process far')
  },
  [IN_PROCESS, OWNER],
)

test("a schedule's task starts a trace of its own", async (t, { queue, seen, note }) => {
  await within('a', () => queue.work(note))
  await within('b', () => queue.schedule('often', { every: 10 }, 1))
  t.is(await seen.next(), 'process mail')
})

test('a stream is one span on each side, and its questions are within it', async (t, { messaging }) => {
  const service = messaging.service('files')
  await service.serve(async function* (_, call) {
    yield lineage()
    yield await call.ask(1)
    yield lineage()
  })
  const chunks = await within('a', () => collect(service.stream(1, { answer: () => lineage() })))
  t.deepEqual(chunks, ['a > stream files > serve files', 'a > stream files', 'a > stream files > serve files'])
  await Promise.all(chunks.map(ended))
})

test('a stream that is left, cut or refused ends its spans', async (t, { messaging }) => {
  const service = messaging.service('files')
  await service.serve(async function* (isCut) {
    do yield 1
    while (!isCut)
    throw new Error('cut')
  })
  await within('left', async () => {
    for await (const _ of service.stream(false)) break
  })
  await t.throwsAsync(
    within('cut', () => collect(service.stream(true))),
    { code: 'REMOTE' },
  )
  await t.throwsAsync(
    within('bad', () => collect(service.stream(1, { odd: 1 }))),
    { code: 'INVALID_ARGUMENT' },
  )
  for (const name of ['left > stream files', 'left > stream files > serve files'])
    t.is((await ended(name)).status.code, SpanStatusCode.UNSET)
  for (const name of ['cut > stream files', 'cut > stream files > serve files', 'bad > stream files'])
    t.is((await ended(name)).status.code, SpanStatusCode.ERROR)
})

test('live and durable subscribers join each publish', async (t, { messaging, seen, note }) => {
  const topic = messaging.topic('news')
  await topic.subscribe('>', note)
  await topic.subscribe('>', note, { durable: 'archive' })
  await Promise.all(['a', 'b'].map((name) => within(name, () => topic.publish('eu', 1))))
  t.deepEqual(
    (await seen.take(4)).toSorted(),
    ['a', 'a', 'b', 'b'].map((name) => `${name} > publish news > receive news`),
  )
})

test(
  'a plain client takes part with traceparent',
  async (t, { messaging, queue, nats: { servers, namespace }, seen, note }) => {
    const plain = await connect({ servers })
    t.teardown(() => plain.close())
    const [topic, parent] = [messaging.topic('news', { codec: json() }), '1'.repeat(16)]
    const options = { headers: headers(), timeout: 10_000 }
    options.headers.set('Traceparent', `00-${'2'.repeat(32)}-${parent}-01`)
    await messaging.service('orders').serve(note)
    await topic.subscribe('in', note)
    await queue.pause().then(() => queue.resume())
    queue.work(note)
    await plain.request(`${namespace}.service.orders`, '1', options)
    await plain.request(`${namespace}.queue.mail.normal._._`, '1', options)
    plain.publish(`${namespace}.topic.news.in`, '1', options)
    t.deepEqual(
      (await seen.take(3)).toSorted(),
      ['process mail', 'receive news', 'serve orders'].map((name) => `${parent} > ${name}`),
    )

    plain.subscribe(`${namespace}.topic.news.out`, { callback: (_, it) => seen.put(it.headers.get('traceparent')) })
    await plain.flush()
    await topic.publish('out', 1)
    const { traceId, spanId } = (await ended('publish news')).spanContext()
    t.is(await seen.next(), `00-${traceId}-${spanId}-01`)
  },
  [NATS],
)
