import { aborted, counts, drain, manualWorker, range, reaches } from '../workers.js'

export default function inspection(test) {
  test('get follows a task through its life', ['get', 'progress'], async (t, { queue, clock }) => {
    const addedAt = clock.wall()
    const id = await queue.add('x', { priority: -3, attempts: 4, delay: 10 })
    const fixed = { id, data: 'x', priority: -3, maxAttempts: 4, addedAt }
    t.deepEqual(await queue.get(id), { ...fixed, state: 'delayed', attempts: 0, runAt: addedAt + 10 })
    clock.advance(10)
    await reaches(queue, { ready: 1 })
    t.deepEqual(await queue.get(id), { ...fixed, state: 'ready', attempts: 0 })
    const worker = manualWorker(queue)
    const run = await worker.next()
    await run.task.progress({ done: 1 })
    t.deepEqual(await queue.get(id), {
      ...fixed,
      state: 'active',
      attempts: 1,
      startedAt: addedAt + 10,
      progress: { done: 1 },
    })
    await run.task.nack({ delay: 5, error: 'no' })
    run.resolve()
    t.like(await queue.get(id), { state: 'delayed', attempts: 1, progress: { done: 1 }, error: { message: 'no' } })
    clock.advance(5)
    await (await worker.next()).task.ack()
    t.is(await queue.get(id), undefined)
  })

  test('an id means nothing to another queue', ['get'], async (t, { messaging, queue }) => {
    t.is(await messaging.queue('other').get(await queue.add('x')), undefined)
  })

  async function pages(queue, state, limit, visit = () => {}) {
    const datas = []
    for (let page = []; (page = await queue.list(state, { limit, after: page.at(-1)?.id })).length > 0;) {
      datas.push(...page.map((task) => task.data))
      await Promise.all(page.map(visit))
    }
    return datas
  }

  test('pages give each task once, in the order of delivery', ['list'], async (t, { queue }) => {
    await queue.addMany(range(300), (n) => ({ priority: -(n % 3) }))
    await queue.addMany(range(20), (n) => ({ delay: 100 - n }))
    const order = range(300).toSorted((a, b) => (a % 3) - (b % 3))
    manualWorker(queue, { prefetch: 5 })
    await reaches(queue, { active: 5, ready: 295, delayed: 20 })
    t.deepEqual(await pages(queue, 'active', 2), order.slice(0, 5))
    for (const limit of [7, 1000]) t.deepEqual(await pages(queue, 'ready', limit), order.slice(5))
    t.deepEqual(await pages(queue, 'delayed', 3), range(20).toReversed())
    t.is((await queue.list('ready')).length, 100)
  })

  test('paging goes on while its tasks are retried', ['control'], async (t, { queue }) => {
    await queue.addMany(range(10))
    const worker = queue.work((task) => task.fail('no'))
    await queue.idle()
    await worker.close()
    t.deepEqual(await pages(queue, 'dead', 3, ({ id }) => queue.retry(id)), range(10))
    t.deepEqual(await queue.counts(), counts({ ready: 10 }))
  })

  test('pages include the tasks that wait for their group', ['list', 'groups'], async (t, { queue }) => {
    await queue.addMany(range(9), (n) => ({ group: `g${n % 2}` }))
    t.deepEqual((await pages(queue, 'ready', 2)).toSorted(), range(9))
  })

  test('the totals count each add, ack and failed attempt once, and start anew after a destroy', async (t, {
    messaging,
  }) => {
    const queue = messaging.queue('jobs', { attempts: 2, backoff: { initial: 0 } })
    await queue.addMany(['good', 'good', 'bad'])
    await queue.add('good', { key: 'k' })
    await queue.add('good', { key: 'k' })
    const worker = queue.work(({ data }) => (data === 'bad' ? Promise.reject(new Error('no')) : undefined))
    await queue.idle()
    await worker.close()
    await queue.retry((await queue.list('dead'))[0].id)
    t.deepEqual((await queue.info()).totals, { added: 4, completed: 3, failed: 2 })
    await queue.destroy()
    t.deepEqual((await queue.info()).totals, { added: 0, completed: 0, failed: 0 })
  })

  test('info gives the counts, the options and the longest wait', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { attempts: 2 })
    const oldestReadyAt = clock.wall()
    await queue.add('old')
    clock.advance(50)
    await queue.add('urgent', { priority: 1 })
    t.deepEqual(await queue.info(), {
      counts: counts({ ready: 2 }),
      totals: { added: 2, completed: 0, failed: 0 },
      paused: false,
      options: { attempts: 2 },
      oldestReadyAt,
    })
    await drain(queue)
    t.false('oldestReadyAt' in (await queue.info()))
  })

  test('queues are listed by name, also after a restart', async (t, { messaging, queue, restart }) => {
    await Promise.all([queue.add(1), messaging.queue('b').add(1), messaging.queue('a', { attempts: 1 })])
    t.deepEqual(await messaging.queues(), ['a', 'b', 'jobs'])
    t.deepEqual(await (await restart()).messaging.queues(), ['a', 'b', 'jobs'])
  })

  test('workers are listed with their load, until they close', ['workers'], async (t, { queue }) => {
    await queue.addMany(range(2))
    const worker = queue.work((task) => aborted(task), { prefetch: 3 })
    await reaches(queue, { active: 2 })
    t.like(await queue.workers(), [{ id: worker.id, prefetch: 3, active: 2, pid: process.pid }])
    await worker.close({ timeout: 0 })
    t.deepEqual(await queue.workers(), [])
  })
}
