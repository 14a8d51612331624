import { addDead, counts, drain, manualWorker, range } from '../workers.js'
import { json, utf8 } from 'rockery'

export default function deadTasks(test, has) {
  const getDead = async (queue, id) =>
    has('get') ? queue.get(id) : (await queue.list('dead')).find((task) => task.id === id)

  test(
    'fail kills a task at once, and its error outlasts a restart',
    ['inspection'],
    async (t, { queue, clock, restart }) => {
      const id = await queue.add('x')
      queue.work((task) => task.fail(Object.assign(new TypeError('bad address'), { code: 'E_ADDRESS' })))
      await queue.idle()
      const dead = await getDead((await restart()).messaging.queue('jobs'), id)
      t.like(dead, { state: 'dead', data: 'x', attempts: 1, finishedAt: clock.wall() })
      t.deepEqual(dead.error, { name: 'TypeError', message: 'bad address', code: 'E_ADDRESS' })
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
