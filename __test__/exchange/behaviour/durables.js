import { deferred, range } from '../../queue/workers.js'
import { listen, mailbox, never } from '../receivers.js'

const quickly = { initial: 5, factor: 1, max: 5 }

/** Makes a durable subscription that has no subscriber. */
const declare = async (topic, pattern, durable) => (await topic.subscribe(pattern, never, { durable })).close()
const described = async (topic) => (await topic.durables()).map(({ name, pattern }) => [name, pattern])

export default function durables(test) {
  test('matching messages are stored when publish resolves, and wait for the subscriber', async (t, {
    topic,
    join,
  }) => {
    await declare(topic, 'log.*', 'collector')
    const publisher = (await join()).topic('news')
    await publisher.publish('other', 'unwanted')
    await Promise.all(range(50).map((number) => publisher.publish(`log.é ${number}`, number)))
    const [{ queue }] = await topic.durables()
    const { ready, delayed } = await queue.counts()
    t.is(ready + delayed, 50)
    const lines = mailbox()
    await topic.subscribe('log.*', (number, { key }) => lines.put([key, number]), { durable: 'collector' })
    t.deepEqual(
      await lines.take(50),
      range(50).map((number) => [`log.é ${number}`, number]),
    )
  })

  test('a subscription and its messages survive a restart', async (t, { topic, restart, join }) => {
    await declare(topic, '>', 'collector')
    await topic.publish('a', 'before')
    await restart()
    const again = (await join()).topic('news')
    await again.publish('a', 'after')
    t.deepEqual(await described(again), [['collector', '>']])
    t.deepEqual(await (await listen(again, '>', { durable: 'collector' })).take(2), ['before', 'after'])
  })

  test('each name gets every message, and its subscribers share them in order', async (t, { topic, join }) => {
    const shared = mailbox()
    let running = 0
    async function handle(number) {
      const isAlone = ++running === 1
      await new Promise(setImmediate)
      running--
      shared.put(isAlone && number)
    }
    for (const other of [await join(), await join()]) await other.topic('news').subscribe('>', handle, { durable: 'a' })
    const boxes = [shared, await listen(topic, '>', { durable: 'b' }), await listen(topic, '>')]
    await Promise.all(range(30).map((number) => topic.publish('a', number)))
    for (const box of boxes) t.deepEqual(await box.take(30), range(30))
  })

  test('a failing message holds back the later ones until it succeeds or is dead', async (t, { topic }) => {
    const [runs, errors] = [mailbox(), mailbox()]
    function handle(message) {
      const isRetry = runs.all.includes(message)
      runs.put(message)
      if (message === 'poison' || (message === 'flaky' && !isRetry)) throw new Error(message)
    }
    await topic.subscribe('>', handle, { durable: 'd', attempts: 3, backoff: quickly, onError: errors.put })
    await Promise.all(['flaky', 'poison', 'fine'].map((message) => topic.publish('a.b', message)))
    t.deepEqual(await runs.take(6), ['flaky', 'flaky', 'poison', 'poison', 'poison', 'fine'])
    t.is(errors.all.length, 4)
    const [{ queue }] = await topic.durables()
    const dead = await queue.list('dead')
    t.deepEqual(
      dead.map(({ data }) => data),
      [{ key: 'a.b', message: 'poison' }],
    )
    await queue.retry(dead[0].id)
    t.is(await runs.next(), 'poison')
  })

  test('close waits for the running handler, whose message does not come again', async (t, { topic }) => {
    const [begun, release] = [deferred(), deferred()]
    const first = await topic.subscribe('>', () => (begun.resolve(), release.promise), { durable: 'd' })
    await Promise.all([topic.publish('a', 1), topic.publish('a', 2), begun.promise])
    const closed = first.close()
    await topic.durables()
    release.resolve()
    await closed
    t.is(await (await listen(topic, '>', { durable: 'd' })).next(), 2)
  })

  test('a name keeps its pattern until it is dropped, with its messages', async (t, { topic }) => {
    await declare(topic, 'b.*', 'second')
    await declare(topic, 'a.*', 'first')
    await topic.publish('a.a', 'old')
    await t.throwsAsync(topic.subscribe('>', never, { durable: 'first' }), { code: 'EXISTS', message: /a\.\*/ })
    t.deepEqual(await described(topic), [
      ['first', 'a.*'],
      ['second', 'b.*'],
    ])
    t.deepEqual([await topic.dropDurable('first'), await topic.dropDurable('first')], [true, false])
    await topic.publish('a.a', 'unheard')
    t.deepEqual(await described(topic), [['second', 'b.*']])
    const fresh = await listen(topic, '>', { durable: 'first' })
    await topic.publish('c', 'new')
    t.is(await fresh.next(), 'new')
  })

  test('of two patterns that race for a name, one wins', async (t, { join }) => {
    const rivals = [await join(), await join()].map((other, index) =>
      other.topic('news').subscribe(`a${index}`, never, { durable: 'd' }),
    )
    t.deepEqual((await Promise.allSettled(rivals)).map(({ reason }) => reason?.code).toSorted(), ['EXISTS', undefined])
  })

  test('odd and long names stay apart', async (t, { messaging }) => {
    const pairs = [
      ['a:b', 'c'],
      ['a', 'b:c'],
      [':'.repeat(120), 'é'.repeat(60)],
    ]
    const boxes = await Promise.all(pairs.map(([name, durable]) => listen(messaging.topic(name), '>', { durable })))
    for (const [name] of pairs) await messaging.topic(name).publish('a', name)
    for (const [index, [name, durable]] of pairs.entries()) {
      t.is(await boxes[index].next(), name)
      t.deepEqual(await described(messaging.topic(name)), [[durable, '>']])
    }
  })
}
