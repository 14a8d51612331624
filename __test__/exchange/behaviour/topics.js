import { deferred, range, until } from '../../queue/workers.js'
import { listen, mailbox, never, oddThrows, raise } from '../receivers.js'

export default function topics(test) {
  test('* is one word and > is the rest', async (t, { topic }) => {
    const keys = ['a', 'a.b', 'a.c', 'a.b.c', 'b.b', 'ab']
    const expected = {
      a: ['a'],
      '*': ['a', 'ab'],
      'a.*': ['a.b', 'a.c'],
      '*.b': ['a.b', 'b.b'],
      'a.>': ['a.b', 'a.c', 'a.b.c'],
      '*.*.>': ['a.b.c'],
      '>': keys,
    }
    const boxes = await Promise.all(Object.keys(expected).map((pattern) => listen(topic, pattern)))
    // The second round shows that nothing else came in the first.
    for (const key of [...keys, ...keys]) await topic.publish(key, key)
    for (const [index, some] of Object.values(expected).entries()) {
      t.deepEqual(await boxes[index].take(2 * some.length), [...some, ...some])
    }
  })

  test('odd keys arrive as they were, and match only themselves', async (t, { topic }) => {
    const keys = ['a b', 'a%20b', 'a*', 'a>', '%', '%2E', 'é.中.🙂', 'a\r\nb', '\u2028', '$SYS', 'k'.repeat(1024)]
    const all = mailbox()
    await topic.subscribe('>', (_, { key }) => all.put(key))
    const boxes = await Promise.all(keys.map((key) => listen(topic, key)))
    for (const key of [...keys, ...keys]) await topic.publish(key, key)
    t.deepEqual(await all.take(keys.length), keys)
    for (const [index, key] of keys.entries()) t.deepEqual(await boxes[index].take(2), [key, key])
  })

  test('odd names keep their exchanges apart', async (t, { messaging }) => {
    const names = ['a', 'a.b', 'a%2Eb', 'a.who', '*', '>', 'a b', '中🙂', '__proto__', '.'.repeat(120)]
    const boxes = await Promise.all(names.map((name) => listen(messaging.topic(name), '>')))
    for (const name of names) await messaging.service(name).serve(() => name)
    for (const name of [...names, ...names]) await messaging.topic(name).publish('b.c', name)
    for (const [index, name] of names.entries()) {
      t.deepEqual(await boxes[index].take(2), [name, name])
      t.is(await messaging.service(name).request(1), name)
    }
  })

  test('each group gets a message once, beside every lone subscriber', async (t, { topic, join }) => {
    const groups = { one: mailbox(), 'an.other *': mailbox() }
    const members = new Set()
    for (const [group, box] of [...Object.entries(groups), ...Object.entries(groups)]) {
      const member = (number) => (members.add(member), box.put(number))
      await (await join()).topic('news').subscribe('>', member, { group })
    }
    const lone = await listen(topic, '>')
    await Promise.all(range(100).map((number) => topic.publish('a', number)))
    for (const box of [lone, ...Object.values(groups)])
      t.deepEqual(
        (await box.take(100)).toSorted((a, b) => a - b),
        range(100),
      )
    t.is(members.size, 4)
  })

  test('a collector gets the messages of many publishers one at a time, in the order of each', async (t, {
    topic,
    join,
  }) => {
    const lines = mailbox()
    let running = 0
    await topic.subscribe('log.*', async (number, { key }) => {
      const isAlone = ++running === 1
      await new Promise(setImmediate)
      running--
      lines.put({ key, number, isAlone })
    })
    const keys = ['log.a', 'log.b', 'log.c']
    const publishers = await Promise.all(keys.map(async () => (await join()).topic('news')))
    await Promise.all(range(200).flatMap((number) => keys.map((key, index) => publishers[index].publish(key, number))))
    const all = await lines.take(600)
    t.true(all.every(({ isAlone }) => isAlone))
    for (const key of keys)
      t.deepEqual(
        all.filter((line) => line.key === key).map((line) => line.number),
        range(200),
      )
  })

  test('a subscription gets nothing from before it began or after it closed', async (t, { topic }) => {
    const witness = await listen(topic, '>')
    await topic.publish('a', 'before')
    await witness.next()
    const seen = mailbox()
    const subscription = await topic.subscribe('>', (message) => subscription.close().then(() => seen.put(message)))
    await Promise.all([topic.publish('a', 'during'), topic.publish('a', 'after')])
    await Promise.all([seen.next(), witness.take(2)])
    await subscription.close()
    t.deepEqual(seen.all, ['during'])
  })

  test('a subscriber that throws is told, goes on, and leaves others untouched', async (t, { topic }) => {
    const thrown = [new Error('no'), ...oddThrows()]
    const errors = mailbox()
    const onError = (error) => errors.put(thrown.indexOf(error))
    await topic.subscribe('>', (index) => (index % 2 ? raise(thrown[index]) : Promise.reject(thrown[index])), {
      onError,
    })
    const other = await listen(topic, '>')
    for (const index of thrown.keys()) await topic.publish('a', index)
    t.deepEqual(await errors.take(thrown.length), range(thrown.length))
    t.deepEqual(await other.take(thrown.length), range(thrown.length))
  })

  test('an error with nowhere to go is a warning', async (t, { spawn }) => {
    const child = spawn(async (messaging) => {
      const topic = messaging.topic('news')
      let left = 2
      process.on('warning', () => --left || messaging.close())
      await topic.subscribe('>', () => Promise.reject(new Error('unheard')))
      await topic.subscribe('>', () => Promise.reject(1), { onError: () => Promise.reject(new Error('worse')) })
      await topic.publish('a', 1)
    })
    const { code, stderr } = await child.ended
    t.is(code, 0)
    for (const text of [/unheard/, /worse/]) t.regex(stderr, text)
  })

  test('a stuck subscriber has a bounded backlog, and its drops are reported', async (t, { topic }) => {
    const [release, report, handled] = [deferred(), deferred(), mailbox()]
    const options = { backlog: 10, onError: report.resolve }
    const stuck = await topic.subscribe('>', (number) => (handled.put(number), release.promise), options)
    const other = await listen(topic, '>')
    await topic.publish('a', 0)
    await handled.next()
    for (const number of range(100).slice(1)) await topic.publish('a', number)
    t.deepEqual(await other.take(100), range(100))
    t.is((await report.promise).code, 'QUEUE_FULL')
    await until(() => stuck.dropped === 89)
    release.resolve()
    await handled.take(10)
    await topic.publish('a', 'caught up')
    await handled.next()
    t.deepEqual(handled.all, [...range(11), 'caught up'])
    t.is(other.subscription.dropped, 0)
  })

  test('a backlog is bounded in bytes too, and a stuck handler does not hold up close', async (t, { topic }) => {
    const stuck = await topic.subscribe('>', never, { onError() {} })
    for (let left = 12; left > 0; left--) await topic.publish('a', Buffer.alloc(8 << 20))
    await until(() => stuck.dropped > 0)
    await t.notThrowsAsync(stuck.close())
  })
}
