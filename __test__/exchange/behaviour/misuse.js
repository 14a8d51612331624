import { collect, never } from '../receivers.js'

const invalid = { code: 'INVALID_ARGUMENT' }

export default function misuse(test) {
  test('bad names and options of an exchange throw', (t, { messaging }) => {
    for (const kind of ['service', 'topic']) {
      for (const name of ['', 1, undefined, 'a\0', '\ud800', 'é'.repeat(61)])
        t.throws(() => messaging[kind](name), invalid)
      t.throws(() => messaging[kind]('a', { codec: {} }), invalid)
      t.throws(() => messaging[kind]('a', { codex: 1 }), { ...invalid, message: /codec/ })
      t.throws(() => messaging[kind]('a').monitor(), invalid)
    }
  })

  test('bad arguments of a service reject', async (t, { service }) => {
    await t.throwsAsync(service.serve(), invalid)
    for (const prefetch of [0, 1.5, '1']) await t.throwsAsync(service.serve(never, { prefetch }), invalid)
    for (const options of [{ timeout: -1 }, { timeout: NaN }, { signal: {} }, { answer: 1 }, 5]) {
      await t.throwsAsync(service.request(1, options), invalid)
      await t.throwsAsync(collect(service.stream(1, options)), invalid)
      await t.throwsAsync(service.ready(options), invalid)
    }
    await t.throwsAsync(service.request(1, { timout: 1 }), { ...invalid, message: /timeout/ })
    await t.throwsAsync(service.request(never), invalid)
    const server = await service.serve(() => never)
    await t.throwsAsync(server.close({ timeout: -1 }), invalid)
    await t.throwsAsync(service.request(1), { code: 'REMOTE' })
  })

  test('bad arguments of a topic reject, and leave nothing behind', async (t, { topic }) => {
    const malformed = ['', '.', 'a.', '.a', 'a..b', '>.a', 'a\0', 'k'.repeat(1025), 1, undefined]
    for (const key of [...malformed, '*', 'a.>']) await t.throwsAsync(topic.publish(key, 1), invalid)
    for (const pattern of malformed) await t.throwsAsync(topic.subscribe(pattern, never), invalid)
    await t.throwsAsync(topic.publish('a', never), invalid)
    for (const args of [['a'], ['a', 1, { tx: {} }]]) await t.throwsAsync(topic.publish(...args), invalid)
    await t.throwsAsync(topic.subscribe('a'), invalid)
    await t.throwsAsync(topic.dropDurable(''), invalid)
    const live = [{ group: '' }, { backlog: 0 }, { attempts: 1 }, { onError: 1 }, { grop: 'a' }]
    const durable = [{ group: 'g' }, { backlog: 1 }, { attempts: 0 }, { backoff: 'soon' }].map((rest) => ({
      durable: 'd',
      ...rest,
    }))
    for (const options of [...live, ...durable]) await t.throwsAsync(topic.subscribe('a', never, options), invalid)
    t.deepEqual(await topic.durables(), [])
  })
}
