import { counts, drain, drainData, manualWorker, range, reaches } from '../workers.js'

export default function results(test, has) {
  test('run gives what the handler returns or acks with, through retries', async (t, { messaging }) => {
    const queue = messaging.queue('jobs', { backoff: { initial: 0 } })
    const values = [undefined, null, 0, '', false, new Map([[1n << 60n, new Date(5)]])]
    queue.work((task) => values[task.data], { prefetch: 3 })
    t.deepEqual(await Promise.all(values.map((_, index) => queue.run(index))), values)
    const other = messaging.queue('other')
    other.work((task) =>
      task.attempt < 3 ? task.nack({ delay: 0 }) : task.ack({ result: 'acked' }).then(() => 'late'),
    )
    t.is(await other.run('x'), 'acked')
  })

  test('run rejects with the error of a task that dies', async (t, { queue }) => {
    const thrown = Object.assign(new Error('no'), { code: 'E_NO' })
    queue.work(() => Promise.reject(thrown))
    const error = await t.throwsAsync(queue.run('x', { attempts: 1 }), { code: 'REMOTE' })
    t.like(error.cause, { message: 'no', code: 'E_NO', stack: thrown.stack })
  })

  test(
    'run rejects when its task is cancelled, purged or destroyed',
    ['control', 'inspection'],
    async (t, { queue }) => {
      const cancel = async () => queue.cancel((await queue.list('ready'))[0].id)
      const removals = [() => queue.purge('ready'), () => queue.destroy()]
      for (const remove of has('cancel') ? [cancel, ...removals] : removals) {
        const rejected = t.throwsAsync(queue.run('x'), { code: 'CANCELLED' })
        await reaches(queue, { ready: 1 })
        await remove()
        await rejected
      }
    },
  )

  test('a signal or a close ends the wait and leaves the task', async (t, { queue, restart }) => {
    const reason = new Error('enough')
    await t.throwsAsync(queue.run('never', { signal: AbortSignal.abort(reason) }), { is: reason })
    const controller = new AbortController()
    const waits = [
      t.throwsAsync(queue.run('a', { signal: controller.signal }), { is: reason }),
      t.throwsAsync(queue.run('b'), { code: 'CLOSED' }),
    ]
    await reaches(queue, { ready: 2 })
    controller.abort(reason)
    t.deepEqual(await drainData((await restart()).messaging.queue('jobs')), ['a', 'b'])
    await Promise.all(waits)
  })

  test(
    'runs with one key share a result, and keepLast waits for its own',
    ['sharedRuns', 'keepLast'],
    async (t, { queue }) => {
      const worker = manualWorker(queue)
      const runs = [queue.run(1, { key: 'k' })]
      const first = await worker.next()
      runs.push(queue.run(2, { key: 'k' }), queue.run(3, { key: 'k', keepLast: true }))
      await queue.counts()
      first.resolve('first')
      ;(await worker.next()).resolve('second')
      t.deepEqual(await Promise.all(runs), ['first', 'first', 'second'])
    },
  )

  test(
    'a run that joins a task whose handler has just returned gets a result',
    ['sharedRuns'],
    async (t, { queue }) => {
      const worker = queue.work(() => 'result')
      for (const ticks of range(40)) {
        await queue.add('x', { key: 'k' })
        await new Promise((resolve) => (ticks % 2 ? setImmediate(resolve) : resolve()))
        for (let tick = 0; tick < ticks / 2; tick++) await undefined
        t.is(await queue.run('x', { key: 'k' }), 'result')
      }
      await worker.close()
    },
  )

  test('a result that cannot be sent fails the run, and the task is done once', async (t, { queue }) => {
    const cycle = {}
    cycle.self = cycle
    const values = [
      Symbol('x'),
      cycle,
      Buffer.alloc(2 ** 24 + 1),
      {
        get x() {
          throw new Error('no')
        },
      },
    ]
    queue.work((task) => values[task.data])
    for (const index of values.keys())
      await t.throwsAsync(queue.run(index), { code: 'REMOTE', message: /result is lost/ })
    t.deepEqual(await queue.counts(), counts())
  })

  test(
    'keepDone shows a task and its result for that long, across a restart',
    ['keepDone', 'get', 'list'],
    async (t, { messaging, clock, restart }) => {
      const queue = messaging.queue('jobs', { keepDone: 100 })
      const id = await queue.add('x')
      queue.work(() => ({ sent: true }))
      await queue.idle()
      const again = (await restart()).messaging.queue('jobs')
      const done = { id, state: 'done', data: 'x', attempts: 1, result: { sent: true }, finishedAt: clock.wall() }
      clock.advance(99)
      t.like(await again.get(id), done)
      t.like(await again.list('done'), [done])
      clock.advance(1)
      t.deepEqual([await again.get(id), await again.list('done'), await again.counts()], [undefined, [], counts()])
    },
  )

  test(
    'a kept task can be purged, but not cancelled or retried',
    ['keepDone', 'get', 'cancel'],
    async (t, { messaging }) => {
      const queue = messaging.queue('jobs', { keepDone: Infinity })
      const id = await queue.add('x')
      await drain(queue)
      t.deepEqual([await queue.cancel(id), await queue.retry(id), await queue.purge('done')], [false, false, 1])
      t.is(await queue.get(id), undefined)
    },
  )
}
