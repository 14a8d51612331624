import { aborted, counts, drain, drainData, manualWorker, range, reaches } from '../workers.js'

const STALE = { code: 'STALE_TASK' }

function fail() {
  throw new Error('no')
}

export default function retries(test, has) {
  test('a task that throws comes back after a backoff that grows to its max', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { backoff: { max: 3000 } })
    const id = await queue.add('x')
    const worker = manualWorker(queue)
    let run = await worker.next()
    for (const [index, wait] of [1000, 2000, 3000, 3000].entries()) {
      run.reject(new Error('no'))
      await reaches(queue, { delayed: 1 })
      clock.advance(wait * 0.75 - 1)
      await queue.add('meanwhile')
      const other = await worker.next()
      t.is(other.task.data, 'meanwhile')
      other.resolve()
      await reaches(queue, { delayed: 1 })
      clock.advance(wait * 0.25 + 1)
      run = await worker.next()
      t.like(run.task, { id, data: 'x', attempt: index + 2 })
    }
  })

  test('a task is dead after its attempts, and stays so', async (t, { messaging, restart }) => {
    const queue = messaging.queue('jobs', { backoff: { initial: 0 } })
    const runs = { queue: 0, own: 0 }
    await queue.add('queue')
    await queue.add('own', { attempts: 2 })
    queue.work((task) => {
      runs[task.data]++
      fail()
    })
    await queue.idle()
    t.deepEqual(runs, { queue: 10, own: 2 })
    t.deepEqual(await (await restart()).messaging.queue('jobs').counts(), counts({ dead: 2 }))
  })

  test('options are stored, and those left out stay', async (t, { messaging, restart }) => {
    messaging.queue('jobs', { attempts: Infinity, backoff: { initial: 0 } })
    const queue = (await restart()).messaging.queue('jobs', { backoff: { factor: 3 }, ackTimeout: Infinity })
    let runs = 0
    await queue.add('x')
    queue.work(() => ++runs < 30 && fail())
    await queue.idle()
    t.is(runs, 30)
  })

  test('a nack waits for its delay, however long, across a restart', async (t, { queue, clock, restart }) => {
    const delays = [2 ** 31 + 1, 2 ** 31 - 1, 30 * 86_400_000, Number.MAX_SAFE_INTEGER]
    await queue.addMany(delays)
    queue.work((task) => task.nack({ delay: task.data, error: new Error('later') }))
    await reaches(queue, { delayed: 4 })
    const again = (await restart()).messaging.queue('jobs')
    const worker = manualWorker(again, { prefetch: 4 })
    let elapsed = 0
    for (const [index, delay] of [2 ** 31 - 1, 2 ** 31 + 1, 30 * 86_400_000].entries()) {
      clock.advance(delay - elapsed)
      elapsed = delay
      const run = await worker.next()
      t.like(run.task, { data: delay, attempt: 2 })
      run.resolve()
      await reaches(again, { delayed: 3 - index })
    }
  })

  test('many tasks in backoff hold up no new one, and all come back', async (t, { queue, clock }) => {
    await queue.addMany(range(2000))
    const failing = queue.work((task) => task.nack({ delay: 5000 }), { prefetch: 100 })
    await reaches(queue, { delayed: 2000 })
    await failing.close()
    await queue.add('new')
    const worker = manualWorker(queue)
    const run = await worker.next()
    t.is(run.task.data, 'new')
    run.resolve()
    await worker.close()
    clock.advance(5000)
    t.deepEqual(await drainData(queue, { prefetch: 100 }), range(2000))
  })

  test('a task that comes back keeps its priority', async (t, { queue, clock }) => {
    await queue.addMany(['a', 'b'])
    await queue.add('urgent', { priority: 5 })
    const worker = manualWorker(queue)
    const run = await worker.next()
    const closed = worker.close()
    run.reject(new Error('no'))
    await closed
    clock.advance(1000)
    await reaches(queue, { ready: 3 })
    t.deepEqual(await drainData(queue), ['urgent', 'a', 'b'])
  })

  test('a nacked task goes to another worker, even when the turn is its own', ['turns'], async (t, { queue }) => {
    const [a, b] = [manualWorker(queue, { prefetch: 5 }), manualWorker(queue, { prefetch: 5 })]
    await queue.addMany(['nacked', 'other'])
    await b.next()
    await (await a.next()).task.nack({ delay: 0 })
    t.like((await b.next()).task, { data: 'nacked', attempt: 2 })
  })

  test('a time-out aborts the signal, frees the slot and delivers again', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { ackTimeout: 100, attempts: 2 })
    await queue.add('x')
    const worker = manualWorker(queue)
    const first = await worker.next()
    const { signal } = first.task
    clock.advance(100)
    const second = await worker.next()
    t.is(signal.reason.code, 'TIMEOUT')
    t.like(second.task, { attempt: 2, signal: { aborted: false } })
    clock.advance(100)
    await queue.idle()
    t.deepEqual(await queue.counts(), counts({ dead: 1 }))
  })

  test('each task has its own deadline, which the time of day does not move', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { ackTimeout: 100, attempts: 1 })
    const worker = manualWorker(queue, { prefetch: 2 })
    await queue.add('early')
    const early = await worker.next()
    clock.advance(60)
    await queue.add('late')
    const late = await worker.next()
    clock.step(3_600_000)
    clock.advance(40)
    await reaches(queue, { active: 1, dead: 1 })
    t.deepEqual([early.task.signal.aborted, late.task.signal.aborted], [true, false])
    clock.advance(60)
    t.is((await aborted(late.task)).code, 'TIMEOUT')
  })

  test('a worker that has lost its task can do nothing to it', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { ackTimeout: 100 })
    const a = manualWorker(queue)
    let b = has('turns') && manualWorker(queue)
    await queue.add('x')
    const lost = await a.next()
    // Without turns, either worker could get either delivery.
    if (!b) {
      a.close()
      b = manualWorker(queue)
    }
    clock.advance(100)
    const taken = await b.next()
    await t.throwsAsync(lost.task.ack(), STALE)
    await t.throwsAsync(lost.task.nack(), STALE)
    const calls = [lost.task.extend(), lost.task.progress(1), lost.task.snooze(1), lost.task.fail('no')]
    await Promise.all(calls.map((call) => t.throwsAsync(call, STALE)))
    lost.resolve()
    await a.close()
    t.deepEqual(await queue.counts(), counts({ active: 1 }))
    await taken.task.ack()
    t.deepEqual(await queue.counts(), counts())
  })

  test(
    'a handler that blocks past its time-out and returns completes once',
    ['ownersThread'],
    async (t, { messaging, clock }) => {
      const queue = messaging.queue('jobs', { ackTimeout: 100 })
      const attempts = []
      await queue.addMany(range(3))
      function block(task) {
        attempts.push(task.attempt)
        clock.advance(300)
      }
      queue.work(block, { prefetch: 3 })
      await queue.idle()
      t.deepEqual(attempts, [1, 1, 1])
      t.deepEqual(await queue.counts(), counts())
    },
  )

  test('the first settlement wins over later ones, a return and a throw', async (t, { queue }) => {
    await queue.addMany(['ack', 'nack'])
    const worker = manualWorker(queue, { prefetch: 2 })
    const [acked, nacked] = [await worker.next(), await worker.next()]
    await Promise.all([acked.task.ack(), t.throwsAsync(acked.task.nack(), STALE)])
    await nacked.task.nack()
    await t.throwsAsync(nacked.task.ack(), STALE)
    acked.reject(new Error('too late'))
    nacked.resolve()
    await worker.close()
    t.deepEqual(await queue.counts(), counts({ delayed: 1 }))
  })

  test('a handler that hangs after its ack loses its slot at the time-out', async (t, { messaging, clock }) => {
    const queue = messaging.queue('jobs', { ackTimeout: 100 })
    await queue.addMany(['a', 'b'])
    const worker = manualWorker(queue)
    await (await worker.next()).task.ack()
    clock.advance(100)
    t.like((await worker.next()).task, { data: 'b', attempt: 1 })
  })

  test('nothing that a handler throws stops its worker', async (t, { messaging }) => {
    const queue = messaging.queue('jobs', { attempts: 1 })
    const { proxy, revoke } = Proxy.revocable({}, {})
    revoke()
    const thrown = [undefined, null, Symbol('x'), 1n, Object.create(null), proxy, new Error('x'.repeat(1e6))]
    await queue.addMany(range(thrown.length))
    const worker = queue.work((task) => Promise.reject(thrown[task.data]))
    await queue.idle()
    await worker.close()
    t.deepEqual(await queue.counts(), counts({ dead: thrown.length }))
    t.deepEqual(await drain(queue), [])
  })
}
