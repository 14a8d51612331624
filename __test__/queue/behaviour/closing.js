import { aborted, counts, drain, manualWorker, range } from '../workers.js'

const CLOSED = { code: 'CLOSED' }
const summary = (tasks) => tasks.map(({ data, attempt }) => `${data}:${attempt}`)

export default function closing(test, has) {
  const placed = (list) => (has('place') ? list : list.toSorted())

  test('closing a worker takes no more tasks and stores the outcomes of the running ones', async (t, { queue }) => {
    await queue.addMany(range(4))
    const worker = manualWorker(queue, { prefetch: 2 })
    const [good, bad] = [await worker.next(), await worker.next()]
    const closed = worker.close()
    good.resolve()
    bad.reject(new Error('no'))
    await closed
    t.deepEqual(await queue.counts(), counts({ ready: 2, delayed: 1 }))
    await worker.close()
  })

  test('a close that runs out of time gives back the task, its place and its attempt', async (t, { queue, clock }) => {
    await queue.addMany(['a', 'b', 'c'])
    const worker = manualWorker(queue, { prefetch: 2 })
    const { task } = await worker.next()
    const closed = worker.close({ timeout: 500 })
    clock.advance(499)
    t.false(task.signal.aborted)
    clock.advance(1)
    await closed
    t.is((await aborted(task)).code, 'CLOSED')
    await t.throwsAsync(task.ack(), { code: 'STALE_TASK' })
    t.deepEqual(await queue.counts(), counts({ ready: 3 }))
    await queue.add('urgent', { priority: 1 })
    t.deepEqual(placed(summary(await drain(queue))), placed(['urgent:1', 'a:1', 'b:1', 'c:1']))
  })

  test('clean restarts spend no attempts', async (t, { queue, restart }) => {
    await queue.addMany(['a', 'b', 'c'], { attempts: 1 })
    for (const prefetch of [2, 1, 3]) {
      await manualWorker(queue, { prefetch }).next()
      const again = await restart()
      restart = again.restart
      queue = again.messaging.queue('jobs')
    }
    t.deepEqual(placed(summary(await drain(queue))), ['a:1', 'b:1', 'c:1'])
  })

  test('a worker closed at any early moment loses no task and spends no attempt', async (t, { queue }) => {
    for (const ticks of range(30)) {
      await queue.addMany(['a', 'b'])
      const tasks = []
      const worker = queue.work((task) => void tasks.push(task), { prefetch: 2 })
      for (let tick = 0; tick < ticks; tick++) await undefined
      await worker.close()
      t.deepEqual(summary([...tasks, ...(await drain(queue))]), ['a:1', 'b:1'])
    }
  })

  test('a second close can shorten the wait', async (t, { queue }) => {
    await queue.add('x')
    const worker = manualWorker(queue)
    await worker.next()
    await Promise.all([worker.close(), worker.close({ timeout: 0 })])
    t.deepEqual(await queue.counts(), counts({ ready: 1 }))
  })

  test('while the messaging closes, a running handler can still add', async (t, { messaging, queue, restart }) => {
    await queue.add('x')
    const run = await manualWorker(queue).next()
    const closed = messaging.close()
    t.throws(() => queue.work(() => {}), CLOSED)
    await queue.add('follow-up')
    run.resolve()
    await closed
    t.deepEqual(summary(await drain((await restart()).messaging.queue('jobs'))), ['follow-up:1'])
  })

  test('adds that were not awaited are stored before close resolves', async (t, { messaging, queue, restart }) => {
    const added = range(100).map((n) => queue.add(n))
    await messaging.close()
    await Promise.all(added)
    t.deepEqual(await (await restart()).messaging.queue('jobs').counts(), counts({ ready: 100 }))
  })

  test('every call on a closed messaging gives CLOSED', async (t, { messaging, queue }) => {
    await queue.add('x')
    const idle = t.throwsAsync(queue.idle(), CLOSED)
    await messaging[Symbol.asyncDispose]()
    await idle
    const calls = [queue.add(1), queue.addMany([1]), queue.counts(), queue.idle(), queue.run(1), queue.info()]
    calls.push(queue.get('x'), queue.list('ready'), queue.cancel('x'), queue.retry('x'), queue.purge('dead'))
    calls.push(queue.pause(), queue.resume(), queue.destroy(), queue.workers(), messaging.queues())
    calls.push(queue.schedule('s', { every: 1 }, 1), queue.unschedule('s'), queue.schedules())
    await Promise.all(calls.map((call) => t.throwsAsync(call, CLOSED)))
    t.throws(() => queue.work(() => {}), CLOSED)
    t.throws(() => messaging.queue('jobs'), CLOSED)
    await messaging.close()
  })
}
