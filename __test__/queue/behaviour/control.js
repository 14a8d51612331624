import { aborted, addDead, counts, deferred, drain, drainData, manualWorker, range, reaches } from '../workers.js'

export default function control(test, has) {
  test('cancel removes a ready, delayed or dead task, once', ['cancel'], async (t, { queue, clock, restart }) => {
    const ids = [await addDead(queue, 'dead'), await queue.add('ready'), await queue.add('delayed', { delay: 10 })]
    await queue.add('kept')
    for (const id of ids) t.deepEqual(await Promise.all([queue.cancel(id), queue.cancel(id)]), [true, false])
    clock.advance(10)
    const again = (await restart()).messaging.queue('jobs')
    t.deepEqual(await again.counts(), counts({ ready: 1 }))
    t.deepEqual(await drainData(again), ['kept'])
  })

  test(
    'cancel aborts a running task, frees its slot, and reaches those next in line',
    ['cancel'],
    async (t, { queue }) => {
      const ids = await queue.addMany(range(3))
      const worker = manualWorker(queue)
      const { task } = await worker.next()
      t.true(await queue.cancel(ids[1]))
      t.true(await queue.cancel(ids[0]))
      t.is((await aborted(task)).code, 'CANCELLED')
      await t.throwsAsync(task.nack(), { code: 'STALE_TASK' })
      t.is((await worker.next()).task.data, 2)
      t.deepEqual(await queue.counts(), counts({ active: 1 }))
    },
  )

  test('cancels that race with workers leave nothing behind', ['cancel'], async (t, { messaging, restart }) => {
    const queue = messaging.queue('jobs', { attempts: Infinity, backoff: { initial: 0 } })
    const ids = await queue.addMany(range(60))
    queue.work((task) => task.nack(), { prefetch: 7 })
    for (const id of ids) t.true(await queue.cancel(id))
    t.deepEqual(await queue.counts(), counts())
    t.deepEqual(await (await restart()).messaging.queue('jobs').counts(), counts())
  })

  test('a handler can cancel its own task', ['cancel'], async (t, { queue }) => {
    await queue.add('x')
    const cancelled = deferred()
    queue.work((task) => queue.cancel(task.id).then(cancelled.resolve))
    t.true(await cancelled.promise)
  })

  test('retry makes a delayed task due, once', async (t, { queue, clock }) => {
    const id = await queue.add('x', { delay: 100 })
    t.true(await queue.retry(id))
    clock.advance(100)
    t.deepEqual(await drainData(queue), ['x'])
  })

  test('purge empties one state, and spares running tasks', async (t, { queue }) => {
    await addDead(queue, 'dead')
    await queue.addMany(range(700), (n) => ({ priority: n % 3 }))
    await queue.addMany(range(300), { delay: 100 })
    const worker = manualWorker(queue)
    const run = await worker.next()
    t.is(await queue.purge('ready'), 699)
    t.deepEqual(await queue.counts(), counts({ active: 1, delayed: 300, dead: 1 }))
    t.deepEqual([await queue.purge('delayed'), await queue.purge('dead'), await queue.purge('dead')], [300, 1, 0])
    await queue.add('new')
    run.resolve()
    t.is((await worker.next()).task.data, 'new')
  })

  test('a pause lets running tasks end and starts none, across a restart', async (t, { queue, restart }) => {
    await queue.addMany(['a', 'b'])
    const run = await manualWorker(queue).next()
    await queue.pause()
    await queue.add('c')
    run.resolve()
    await reaches(queue, { ready: 2 })
    const { messaging } = await restart()
    const again = messaging.queue('jobs')
    const worker = manualWorker(again)
    await messaging.queue('other').add('x')
    await drain(messaging.queue('other'))
    t.is(worker.started(), 0)
    await again.resume()
    t.is((await worker.next()).task.data, 'b')
  })

  test('destroy removes tasks and options, and no other queue', ['inspection'], async (t, { messaging, restart }) => {
    const queue = messaging.queue('jobs', { attempts: 3 })
    await messaging.queue('jobs2').add('kept')
    await addDead(queue, 'dead')
    await queue.addMany([0, 0, 100], (delay) => ({ delay }))
    const { task } = await manualWorker(queue).next()
    await queue.pause()
    await queue.destroy()
    t.is((await aborted(task)).code, 'CANCELLED')
    t.deepEqual(await queue.counts(), counts())
    t.deepEqual(await messaging.queues(), ['jobs2'])
    const again = (await restart()).messaging
    t.deepEqual(await again.queues(), ['jobs2'])
    const totals = { added: 0, completed: 0, failed: 0 }
    t.deepEqual(await again.queue('jobs').info(), { counts: counts(), totals, paused: false, options: {} })
    t.deepEqual(await drainData(again.queue('jobs2')), ['kept'])
  })

  test('a destroyed queue starts anew, with its workers', ['keys'], async (t, { queue, restart }) => {
    const group = has('groups') ? 'g' : undefined
    await queue.addMany(range(5), (n) => ({ group, key: `k${n}` }))
    const worker = manualWorker(queue)
    await worker.next()
    await queue.destroy()
    await queue.add('new', { group, key: 'k1' })
    t.is((await worker.next()).task.data, 'new')
    t.deepEqual(await drainData((await restart()).messaging.queue('jobs')), ['new'])
  })

  test('an add made while a destroy is under way agrees with the counts', async (t, { queue, restart }) => {
    await queue.addMany(range(3))
    await manualWorker(queue).next()
    await Promise.all([queue.add('before'), queue.destroy(), queue.add('after')])
    const again = (await restart()).messaging.queue('jobs')
    const { ready } = await again.counts()
    t.is((await drain(again)).length, ready)
  })
}
