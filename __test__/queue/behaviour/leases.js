import { aborted, counts, manualWorker, range } from '../workers.js'

export default function leases(test) {
  for (const method of ['extend', 'progress']) {
    test(
      `${method} restarts the time-out`,
      method === 'progress' ? ['progress'] : [],
      async (t, { messaging, clock }) => {
        const queue = messaging.queue('jobs', { ackTimeout: 100, attempts: 1 })
        await queue.add('x')
        const { task } = await manualWorker(queue).next()
        for (const step of range(5)) {
          clock.advance(90)
          await new Promise(setImmediate)
          await task[method](step)
        }
        t.false(task.signal.aborted)
        clock.advance(100)
        t.is((await aborted(task)).code, 'TIMEOUT')
      },
    )
  }

  test('of an ack and a time-out in one tick, one wins', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { ackTimeout: 100, attempts: 1 })
    const worker = manualWorker(queue)
    let dead = 0
    for (const turns of range(4)) {
      await queue.add(turns)
      const run = await worker.next()
      clock.advance(100)
      for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate)
      await run.task.ack().catch((error) => (dead++, t.is(error.code, 'STALE_TASK')))
      run.resolve()
      await queue.idle()
      t.deepEqual(await queue.counts(), counts({ dead }))
    }
  })

  test('tasks that each take most of the time-out run once, on both workers', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { ackTimeout: 100 })
    const workers = [manualWorker(queue), manualWorker(queue)]
    await queue.addMany(range(10))
    for (let round = 0; round < 5; round++) {
      const runs = await Promise.all(workers.map((worker) => worker.next()))
      clock.advance(90)
      await new Promise(setImmediate)
      await Promise.all(runs.map(({ task }) => task.ack()))
      for (const run of runs) run.resolve()
    }
    await queue.idle()
    t.deepEqual(
      workers.map((worker) => worker.started()),
      [5, 5],
    )
  })

  test('an urgent task that times out keeps its priority', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { ackTimeout: 100 })
    await queue.add('urgent', { priority: 1 })
    const worker = manualWorker(queue)
    await worker.next()
    await queue.add('plain')
    clock.advance(100)
    t.like((await worker.next()).task, { data: 'urgent', attempt: 2 })
  })

  test('a progress that is too large is refused, and the task goes on', ['progress'], async (t, { queue }) => {
    await queue.add('x')
    const { task } = await manualWorker(queue).next()
    await t.throwsAsync(task.progress('x'.repeat(2 ** 16)), { code: 'TOO_LARGE' })
    await task.ack()
  })
}
