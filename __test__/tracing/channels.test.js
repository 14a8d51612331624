// What a subscriber sees, with no OpenTelemetry.
import { AsyncLocalStorage } from 'node:async_hooks'
import ava from 'ava'
import { mailbox, raise } from '../exchange/receivers.js'
import { embedded } from '../queue/deployment.js'
import { temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'
import { CALLS, HANDLERS, subscribe } from './listening.js'

const test = ava.serial
const EVENTS = ['start', 'end', 'error', 'asyncStart', 'asyncEnd']

function endings(t, names) {
  const messages = mailbox()
  subscribe(t, names, { asyncEnd: messages.put })
  return messages
}

test('each call says what it is, and what it gave or threw', async (t) => {
  const { messaging } = await embedded(t)
  const [queue, service, calls] = [messaging.queue('q'), messaging.service('s'), endings(t, CALLS)]
  queue.work(() => 'done')
  await service.serve(() => 'answer')
  const [id, ids] = [await queue.add(1), await queue.addMany([1, 2])]
  await queue.run(1)
  const error = await t.throwsAsync(queue.addMany(null))
  await service.request(1)
  await messaging.topic('t').publish('a.b', 1)
  t.deepEqual(calls.all, [
    { queue: 'q', method: 'add', count: 1, carrier: {}, result: id },
    { queue: 'q', method: 'addMany', count: 2, carrier: {}, result: ids },
    { queue: 'q', method: 'run', count: 1, carrier: {}, result: 'done' },
    { queue: 'q', method: 'addMany', count: 0, carrier: {}, error },
    { service: 's', method: 'request', carrier: {}, result: 'answer' },
    { topic: 't', key: 'a.b', carrier: {}, result: undefined },
  ])
})

test('each handler says what it is, and a durable one is no task', async (t) => {
  const { messaging } = await embedded(t)
  const [queue, topic, handlers] = [messaging.queue('q'), messaging.topic('t'), endings(t, HANDLERS)]
  queue.work(() => 'done')
  const id = await queue.add(1)
  t.deepEqual(await handlers.next(), { queue: 'q', id, attempt: 1, carrier: {}, result: 'done' })
  await messaging.service('s').serve(() => 'answer')
  await messaging.service('s').request(1)
  t.deepEqual(await handlers.next(), { service: 's', method: 'request', carrier: {}, result: 'answer' })
  await topic.subscribe('live', () => 1)
  await topic.subscribe('kept', () => {}, { durable: 'd' })
  await topic.publish('live', 1)
  t.deepEqual(await handlers.next(), { topic: 't', key: 'live', carrier: {}, result: 1 })
  await topic.publish('kept', 1)
  t.like(await handlers.next(), { topic: 't', key: 'kept', durable: 'd', attempt: 1, queue: undefined })
})

test('however a handler ends, its events come once and in order', async (t) => {
  const { messaging, db } = await embedded(t)
  const queue = messaging.queue('q', { attempts: 1 })
  const events = []
  subscribe(t, ['task'], Object.fromEntries(EVENTS.map((name) => [name, () => events.push(name)])))
  const messages = endings(t, ['task'])
  const handlers = [
    [() => 1],
    [async () => 1],
    [(task) => db.tx((tx) => task.ack({ tx }))],
    [() => raise(new Error('thrown')), 'thrown'],
    [() => Promise.reject(new Error('rejected')), 'rejected'],
    [(task) => task.fail(new Error('failed')), 'failed'],
    [(task) => task.nack(), 'The handler nacked the task.'],
  ]
  queue.work((task) => handlers[task.data][0](task))
  for (const [index, [, error]] of handlers.entries()) {
    await queue.add(index)
    t.is((await messages.next()).error?.message, error)
    t.deepEqual(
      events.splice(0),
      EVENTS.filter((name) => error || name !== 'error'),
    )
  }
  await queue.idle()
  t.is((await queue.counts()).dead, 4)
})

test('a handler that gives no promise ends before any microtask', async (t) => {
  const queue = (await embedded(t)).messaging.queue('q')
  const [messages, counts] = [endings(t, ['task']), mailbox()]
  queue.work(() => queueMicrotask(() => counts.put(messages.all.length)))
  await queue.add(1)
  t.is(await counts.next(), 1)
})

test('a handler has the async context of no caller and no other handler', async (t) => {
  const { messaging } = await embedded(t)
  const [store, seen] = [new AsyncLocalStorage(), mailbox()]
  const handler = () => (seen.put(store.getStore()), store.enterWith('handler'))
  endings(t, HANDLERS)
  await store.run('caller', async () => {
    messaging.queue('q').work(handler, { prefetch: 2 })
    await messaging.service('s').serve(handler)
    await messaging.topic('t').subscribe('>', handler)
    await messaging.queue('q').addMany([1, 2])
    await messaging.service('s').request(1)
    await messaging.topic('t').publish('a', 1)
    t.is(store.getStore(), 'caller')
  })
  t.deepEqual(await seen.take(4), Array(4).fill(undefined))
})

test('subscribers that throw or freeze the message change no outcome', async (t) => {
  async function program({ openMessaging }, path, names, events) {
    const { tracingChannel } = await import('node:diagnostics_channel')
    const spoil = (message) => Object.freeze(message).no.such
    const thrown = new Set()
    process.on('uncaughtException', (error) => thrown.add(error.name))
    for (const name of names) for (const event of events) tracingChannel(`rockery:${name}`)[event].subscribe(spoil)
    const messaging = await openMessaging({ path })
    await messaging.service('s').serve((number) => number * 2)
    messaging.queue('q').work(async ({ data, attempt }) => [await messaging.service('s').request(data), attempt])
    const result = await messaging.queue('q').run(21)
    await messaging.close()
    console.log(JSON.stringify([result, ...thrown]))
  }
  const child = startProgram(t, program, temporaryFolder(t), [...CALLS, ...HANDLERS], EVENTS)
  t.is(await child.line(), '[[42,1],"TypeError"]')
})
