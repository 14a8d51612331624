import { binary, json, utf8 } from 'rockery'
import { collect, failure, listen, mailbox } from '../receivers.js'

const LIMIT = 16 << 20

export default function payloads(test) {
  test('bytes, dates, maps and bigints survive every pattern', async (t, { service, topic }) => {
    const value = { bytes: Buffer.of(0, 255), date: new Date(5), map: new Map([[1, 'a']]), big: 2n ** 70n }
    await service.serve(async function* (request, call) {
      yield call.ask(request)
    })
    t.deepEqual(await collect(service.stream(value, { answer: (question) => question })), [value])
    const boxes = [await listen(topic, '>'), await listen(topic, '>', { durable: 'd' })]
    await topic.publish('a', value)
    for (const box of boxes) t.deepEqual(await box.next(), value)
  })

  test('every receiver has its own copy, taken at the call', async (t, { messaging }) => {
    const passing = { encode: (bytes) => bytes, decode: (bytes) => bytes }
    for (const [name, codec] of Object.entries({ usual: undefined, binary, passing })) {
      const [topic, service] = [messaging.topic(name, { codec }), messaging.service(name, { codec })]
      const seen = mailbox()
      const spoil = (bytes) => (seen.put(bytes.toString()), bytes.fill('x'))
      for (const options of [{}, {}, { durable: 'd' }]) await topic.subscribe('>', spoil, options)
      await service.serve(spoil)
      const bytes = Buffer.from('own')
      const sent = [topic.publish('a', bytes), service.request(bytes), collect(service.stream(bytes))]
      bytes.fill('y')
      await Promise.all(sent)
      t.deepEqual(await seen.take(5), Array(5).fill('own'), name)
      t.is(bytes.toString(), 'yyy')
    }
  })

  test('an exchange keeps its codec, and what that cannot decode is DECODE', async (t, { messaging, join }) => {
    const text = await join()
    await messaging.service('a', { codec: json() }).serve(({ number }) => number + 1)
    t.is(await messaging.service('a').request({ number: 1 }), 2)
    t.is(await text.service('a', { codec: utf8 }).request('{"number":2}'), '3')
    t.is((await failure(text.service('a').request('{'))).cause.code, 'DECODE')
    await text.service('b', { codec: utf8 }).serve(() => '{')
    await t.throwsAsync(messaging.service('b', { codec: json() }).request(1), { code: 'DECODE' })

    const errors = mailbox()
    const live = await listen(messaging.topic('a', { codec: json() }), '>', { onError: errors.put })
    const durable = await listen(messaging.topic('a'), '>', { durable: 'd' })
    for (const message of ['{', '[1]']) await text.topic('a', { codec: utf8 }).publish('a', message)
    t.deepEqual([await live.next(), await durable.next(), (await errors.next()).code], [[1], [1], 'DECODE'])
  })

  test('the largest payload passes, and one byte more is TOO_LARGE', async (t, { messaging }) => {
    const [service, topic] = [messaging.service('a', { codec: binary }), messaging.topic('a', { codec: binary })]
    const [largest, tooLarge] = [Buffer.alloc(LIMIT, 1), Buffer.alloc(LIMIT + 1)]
    await service.serve((bytes) => (bytes.length > 0 ? bytes : tooLarge))
    const durable = await listen(topic, '>', { durable: 'd' })
    await t.throwsAsync(service.request(tooLarge), { code: 'TOO_LARGE' })
    await t.throwsAsync(collect(service.stream(tooLarge)), { code: 'TOO_LARGE' })
    await t.throwsAsync(topic.publish('a', tooLarge), { code: 'TOO_LARGE' })
    t.is((await failure(service.request(''))).cause.code, 'TOO_LARGE')
    t.true(largest.equals(await service.request(largest)))
    await topic.publish('a', largest)
    t.true(largest.equals(await durable.next()))
  })
}
