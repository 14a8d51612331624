// What docs/nats.md promises to a program that has only a NATS client.
import { connect, headers } from '@nats-io/transport-node'
import test from 'ava'
import { json, openMessaging } from 'rockery'
import { listen, mailbox, raise } from '../exchange/receivers.js'
import { startNats } from '../support/nats.js'

const codec = json()

async function bothSides(t) {
  const { url } = await startNats(t)
  const messaging = await openMessaging({ nats: { servers: url, namespace: 'shop' } })
  t.teardown(() => messaging.close({ timeout: 0 }))
  const plain = await connect({ servers: url })
  t.teardown(() => plain.close())
  return { messaging, plain }
}

test('a plain client publishes to live subscribers, and not to durable ones', async (t) => {
  const { messaging, plain } = await bothSides(t)
  const topic = messaging.topic('news', { codec })
  const live = mailbox()
  await topic.subscribe('eu.>', (message, { key }) => live.put([key, message]))
  const durable = await listen(topic, '>', { durable: 'd' })
  plain.publish('shop.topic.news.eu.100%', '{"a":1}')
  t.deepEqual(await live.next(), ['eu.100%', { a: 1 }])
  await topic.publish('a', 'ours')
  t.is(await durable.next(), 'ours')
})

test('a plain client subscribes, with odd characters escaped', async (t) => {
  const { messaging, plain } = await bothSides(t)
  const seen = mailbox()
  plain.subscribe('shop.topic.>', { callback: (_, message) => seen.put([message.subject, message.json()]) })
  await plain.flush()
  await messaging.topic('news.v2', { codec }).publish('eu.new york', { a: 1 })
  t.deepEqual(await seen.next(), ['shop.topic.news%2Ev2.eu.new%20york', { a: 1 }])
})

test('each request of a plain client runs once, whatever its own headers', async (t) => {
  const { messaging, plain } = await bothSides(t)
  let runs = 0
  const double = ({ number }) => (runs++, { number: number * 2 })
  const service = messaging.service('double', { codec })
  await Promise.all([service.serve(double), service.serve(double)])
  const traced = headers()
  traced.set('traceparent', 'abc')
  const ask = (number) =>
    plain.request('shop.service.double', `{"number":${number}}`, { headers: traced, timeout: 10_000 })
  const answers = await Promise.all([1, 2, 3, 4, 5].map(ask))
  t.deepEqual(
    answers.map((answer) => answer.json().number),
    [2, 4, 6, 8, 10],
  )
  t.is(answers[0].headers.get('Rockery-kind'), 'response')
  t.is(runs, 5)
})

test('a plain client can tell a failure from a response', async (t) => {
  const { messaging, plain } = await bothSides(t)
  await messaging.service('work', { codec }).serve((request, call) => {
    return request === 'ask' ? call.ask(1) : raise(Object.assign(new Error('no'), { code: 'MINE' }))
  })
  for (const [body, code] of [
    ['1', 'MINE'],
    ['{', 'DECODE'],
    ['"ask"', 'UNSUPPORTED'],
  ]) {
    const answer = await plain.request('shop.service.work', body, { timeout: 10_000 })
    t.deepEqual([answer.headers.get('Rockery-kind'), answer.json().code], ['failure', code])
  }
})

test('a plain client adds a task to a queue that exists', async (t) => {
  const { messaging, plain } = await bothSides(t)
  const queue = messaging.queue('mail', { codec })
  await queue.add('ours')
  const stored = await plain.request('shop.queue.mail.normal._._', '"theirs"', { timeout: 10_000 })
  t.is(stored.json().error, undefined)
  const tasks = mailbox()
  queue.work(({ data }) => tasks.put(data))
  t.deepEqual(await tasks.take(2), ['ours', 'theirs'])
})
