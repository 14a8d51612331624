import { raise } from '../../exchange/receivers.js'
import { addDead, counts, drain, manualWorker, range } from '../workers.js'
import { binary, json, utf8 } from 'rockery'

export default function deadTasks(test, has) {
  const getDead = async (queue, id) =>
    has('get') ? queue.get(id) : (await queue.list('dead')).find((task) => task.id === id)

  test(
    'fail kills a task at once, and its error outlasts a restart',
    ['inspection'],
    async (t, { queue, clock, restart }) => {
      const id = await queue.add('x')
      const error = Object.assign(new TypeError('bad address'), { code: 'E_ADDRESS' })
      queue.work((task) => task.fail(error))
      await queue.idle()
      const dead = await getDead((await restart()).messaging.queue('jobs'), id)
      t.like(dead, { state: 'dead', data: 'x', attempts: 1, finishedAt: clock.wall() })
      t.deepEqual(dead.error, { name: 'TypeError', message: 'bad address', code: 'E_ADDRESS', stack: error.stack })
    },
  )

  test('a dead task has its last error, be that a time-out', ['inspection'], async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { attempts: 2, ackTimeout: 100, backoff: { initial: 0 } })
    const id = await queue.add('x')
    const worker = manualWorker(queue)
    ;(await worker.next()).reject('first')
    await worker.next()
    if (has('get')) t.is((await queue.get(id)).error.message, 'first')
    clock.advance(100)
    await queue.idle()
    t.like(await getDead(queue, id), { state: 'dead', attempts: 2, error: { code: 'TIMEOUT' } })
  })

  test('a payload that cannot be decoded is listed as dead with DECODE', ['inspection'], async (t, { messaging }) => {
    const id = await messaging.queue('mixed', { codec: utf8 }).add('{')
    const queue = messaging.queue('mixed', { codec: json() })
    await drain(queue)
    t.like(await queue.list('dead'), [{ id, data: undefined, error: { code: 'DECODE' } }])
  })

  test('whatever is thrown is kept as a short text', ['inspection'], async (t, { messaging }) => {
    const queue = messaging.queue('jobs', { attempts: 1 })
    const trap = Object.defineProperty(new Error('x'), 'message', { get: () => null.boom })
    const thrown = [
      trap,
      Object.assign(new Error('x'), { message: 1n }),
      new Error(`x${'😀'.repeat(5000)}`),
      undefined,
      0,
    ]
    await queue.addMany(range(thrown.length))
    queue.work((task) => {
      throw thrown[task.data]
    })
    await queue.idle()
    const messages = (await queue.list('dead')).map(({ error }) => error.message)
    t.is(messages.filter((message) => message.isWellFormed() && message.length <= 2000).length, thrown.length)
  })

  test('a stack is kept however the handler fails, within its limit', ['inspection'], async (t, { messaging }) => {
    const queue = messaging.queue('jobs', { attempts: 1 })
    const [plain, wordy] = [new Error('no'), new Error('$&'.repeat(5000))]
    const withStack = (descriptor) => Object.defineProperty(new Error('no'), 'stack', descriptor)
    const cases = [
      [() => raise(plain), plain.stack],
      [() => Promise.reject(plain), plain.stack],
      [(task) => task.nack({ error: plain }), plain.stack],
      [() => raise(wordy), `Error: ${'$&'.repeat(250)}${wordy.stack.slice(wordy.stack.indexOf('\n'))}`],
      [() => raise(withStack({ value: `\0${'😀'.repeat(5000)}` })), `\0${'😀'.repeat(1999)}\ufffd`],
      [() => raise(withStack({ value: 1n })), undefined],
      [() => raise(withStack({ get: () => null.boom })), undefined],
      [() => raise('no'), undefined],
    ]
    await queue.addMany(range(cases.length))
    queue.work((task) => cases[task.data][0](task))
    await queue.idle()
    const dead = (await queue.list('dead')).toSorted((a, b) => a.data - b.data)
    t.deepEqual(
      dead.map(({ error }) => error.stack),
      cases.map(([, stack]) => stack),
    )
    t.deepEqual(dead[6].error, { name: 'Error', message: 'no' })
  })

  test('the largest task of NATS dies with as much of its stack as fits', ['inspection'], async (t, { messaging }) => {
    const queue = messaging.queue('bytes', { codec: binary })
    const largest = 2 ** 20 - 2 ** 13
    const stack = '\0'.repeat(4000)
    queue.work((task) => task.fail({ message: 'no', stack }))
    for (const [size, kept] of [
      [largest, 0],
      [largest - 16_000, 2000],
    ]) {
      await queue.add(Buffer.alloc(size))
      await queue.idle()
      const [{ error }] = await queue.list('dead')
      t.is(error.stack?.length ?? 0, has('largePayloads') ? 4000 : kept)
      await queue.purge('dead')
    }
  })

  test('retry gives a dead task its attempts anew, and keeps its priority', ['control'], async (t, { queue }) => {
    const id = await addDead(queue, 'urgent', { priority: 2 })
    await queue.add('plain')
    // Exactly one succeeds. Over a network it may be either.
    t.is((await Promise.all([queue.retry(id), queue.retry(id)])).filter(Boolean).length, 1)
    t.like(await drain(queue), [{ id, attempt: 1 }, { data: 'plain' }])
    t.false(await queue.retry(id))
    t.deepEqual(await queue.counts(), counts())
  })
}
