import { addDead, counts, drain, drainData, manualWorker, range, reaches, until } from '../workers.js'

const FULL = { code: 'QUEUE_FULL' }

export function rateLimit(test) {
  test('no window has more starts than the count, over all workers', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { rateLimit: { count: 3, per: 100 } })
    const start = clock.wall()
    const times = []
    for (const prefetch of [1, 5]) queue.work(() => void times.push(clock.wall() - start), { prefetch })
    await queue.add(0)
    await queue.idle()
    clock.advance(60)
    await queue.addMany(range(6))
    for (const [ready, wait] of [
      [4, 40],
      [3, 60],
      [1, 40],
    ]) {
      await reaches(queue, { ready })
      clock.advance(wait)
    }
    await queue.idle()
    t.deepEqual(times, [0, 60, 60, 100, 160, 160, 200])
  })

  test('a retry counts as a start, and the limit can be lifted', async (t, { messaging }) => {
    const queue = messaging.queue('jobs', { rateLimit: { count: 2, per: 100 }, backoff: { initial: 0 } })
    let runs = 0
    await queue.add('x')
    queue.work((task) => (++runs < 5 ? task.nack() : undefined))
    await until(() => runs >= 2)
    await reaches(queue, { ready: 1 })
    t.is(runs, 2)
    await messaging.queue('jobs', { rateLimit: { count: Infinity, per: 100 } }).idle()
    t.is(runs, 5)
  })
}

export function maxLength(test) {
  test('concurrent adds fill a queue exactly', async (t, { messaging, restart }) => {
    const queue = messaging.queue('jobs', { maxLength: 5 })
    const results = await Promise.allSettled(range(8).map((n) => queue.add(n)))
    t.deepEqual(
      results.flatMap(({ reason }) => reason?.code ?? []),
      Array(3).fill('QUEUE_FULL'),
    )
    await t.throwsAsync((await restart()).messaging.queue('jobs').add(1), FULL)
  })

  test('delayed and active tasks count, dead ones do not, and addMany is all or none', async (t, { messaging }) => {
    const queue = messaging.queue('jobs', { maxLength: 3 })
    await addDead(queue, 'dead')
    await queue.addMany([0, 100], (delay) => ({ delay }))
    const { task } = await manualWorker(queue).next()
    await t.throwsAsync(queue.addMany([1, 2]), FULL)
    await task.ack()
    await queue.addMany([1, 2])
    t.deepEqual(await queue.counts(), counts({ ready: 2, delayed: 1, dead: 1 }))
  })

  test('a full queue takes a duplicate, and a refused add takes no key', ['keys'], async (t, { messaging }) => {
    const queue = messaging.queue('jobs', { maxLength: 1 })
    const id = await queue.add('a', { key: 'a' })
    t.is(await queue.add('a', { key: 'a' }), id)
    await t.throwsAsync(queue.add('refused', { key: 'b' }), FULL)
    await drain(queue)
    await queue.add('b', { key: 'b' })
    t.deepEqual(await drainData(queue), ['b'])
  })
}
