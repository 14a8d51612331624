import { counts, deferred, drain, drainData, manualWorker, range, reaches, until } from '../workers.js'

const STALE = { code: 'STALE_TASK' }
const text = async (db, key) => (await db.get(key))?.toString()

function putAndAck(tx, key, value, task) {
  tx.put(key, value)
  return task.ack({ tx })
}

/** Runs `body` in a transaction whose first attempt meets a conflict. Gives what the last attempt returned. */
export function withConflict(db, body) {
  let attempt = 0
  return db.tx(async (tx) => {
    await tx.get('contested')
    const result = await body(tx, ++attempt)
    if (attempt === 1) await db.put('contested', 'changed')
    return result
  })
}

export default function transactions(test, has) {
  /** Through an outbox, what a transaction has done reaches the queue soon after its commit. */
  const relayed = (queue, some) => has('sharedCommit') || reaches(queue, some)

  test('a task added in a transaction exists once that commits', async (t, { queue, db }) => {
    const id = await db.tx(async (tx) => {
      tx.put('order', 'placed')
      const staged = await queue.add('mail', { tx })
      t.deepEqual(await queue.counts(), counts())
      return staged
    })
    t.is(await text(db, 'order'), 'placed')
    t.like(await drain(queue), [{ id, data: 'mail' }])
  })

  test('a transaction that throws adds nothing', async (t, { queue, db, restart }) => {
    const undone = db.tx(async (tx) => {
      await queue.addMany([1, 2], { tx })
      throw new Error('undo')
    })
    await t.throwsAsync(undone, { message: 'undo' })
    await queue.idle()
    t.deepEqual(await (await restart()).messaging.queue('jobs').counts(), counts())
  })

  test('a transaction that runs again adds its tasks once', async (t, { queue, db, restart }) => {
    const id = await withConflict(db, (tx, attempt) => queue.add(attempt, { tx, priority: 3 }))
    await relayed(queue, { ready: 1 })
    t.deepEqual(await queue.counts(), counts({ ready: 1 }))
    const again = (await restart()).messaging.queue('jobs')
    t.deepEqual(await again.counts(), counts({ ready: 1 }))
    t.like(await drain(again), [{ id, data: 2 }])
  })

  test('a task staged before others were delivered is still delivered', async (t, { queue, db }) => {
    const commit = deferred()
    const staged = deferred()
    const slow = db.tx((tx) =>
      queue
        .add('slow', { tx })
        .then(staged.resolve)
        .then(() => commit.promise),
    )
    const id = await staged.promise
    await queue.addMany(range(5))
    t.deepEqual(await drainData(queue), range(5))
    commit.resolve()
    await slow
    t.like(await drain(queue), [{ id, data: 'slow' }])
  })

  test('txSync adds and acks', async (t, { queue, db }) => {
    queue.add('first')
    db.txSync((tx) => void queue.add('second', { tx }))
    const seen = []
    queue.work((task) =>
      db.txSync((tx) => {
        seen.push(task.data)
        task.ack({ tx })
      }),
    )
    await queue.idle()
    t.deepEqual(seen, ['first', 'second'])
  })

  test('an ack, writes and a task for another queue commit together', async (t, { messaging, queue, db }) => {
    const next = messaging.queue('next')
    await queue.add('x')
    const { task, reject } = await manualWorker(queue).next()
    await db.tx(async (tx) => {
      tx.put('done', 'yes')
      await next.add('y', { tx })
      await task.ack({ tx })
      await task.ack({ tx })
      t.deepEqual(await queue.counts(), counts({ active: 1 }))
    })
    reject(new Error('changes nothing'))
    await Promise.all([relayed(queue), relayed(next, { ready: 1 })])
    t.deepEqual([await queue.counts(), await next.counts()], [counts(), counts({ ready: 1 })])
    t.is(await text(db, 'done'), 'yes')
  })

  test('a handler that returns after an ack that never committed has nacked', async (t, { queue, db }) => {
    await queue.add('x')
    queue.work((task) => db.tx((tx) => task.ack({ tx }).then(() => Promise.reject(new Error('undo')))).catch(() => {}))
    await until(async () => (await queue.info()).totals.failed > 0)
    await reaches(queue, { delayed: 1 })
    t.deepEqual((await queue.info()).totals, { added: 1, completed: 0, failed: 1 })
  })

  test('an ack in a transaction that runs again counts once', async (t, { queue, db }) => {
    await queue.add('x')
    const { task } = await manualWorker(queue).next()
    await withConflict(db, (tx, attempt) => putAndAck(tx, 'attempt', String(attempt), task))
    t.is(await text(db, 'attempt'), '2')
    await relayed(queue)
    t.deepEqual(await queue.counts(), counts())
  })

  test('a transaction that the handler did not wait for can still ack', async (t, { queue, db }) => {
    await queue.add('x')
    const { task, resolve } = await manualWorker(queue).next()
    await db.tx(async (tx) => {
      await task.ack({ tx })
      resolve()
      await new Promise(setImmediate)
    })
    await relayed(queue)
    t.deepEqual(await queue.counts(), counts())
  })

  test('a stale ack stores nothing of its transaction', async (t, { messaging, db, clock }) => {
    const queue = messaging.queue('jobs', { ackTimeout: 100 })
    await queue.add('x')
    const worker = manualWorker(queue)
    const { task } = await worker.next()
    const late = db.tx(async (tx) => {
      tx.put('done', 'yes')
      await queue.add('follow-up', { tx })
      await task.ack({ tx })
      clock.advance(100)
      await worker.next()
    })
    await t.throwsAsync(late, STALE)
    t.is(await text(db, 'done'), undefined)
    t.deepEqual(await queue.counts(), counts({ active: 1 }))
  })

  test('of two transactions that ack one task, one commits', async (t, { queue, db }) => {
    await queue.add('x')
    const { task } = await manualWorker(queue).next()
    const results = await Promise.allSettled(['a', 'b'].map((key) => db.tx((tx) => putAndAck(tx, key, '', task))))
    t.deepEqual(
      results.map((result) => result.reason?.code),
      [undefined, 'STALE_TASK'],
    )
    t.deepEqual([await db.has('a'), await db.has('b')], [true, false])
  })

  test('a lease from before the messaging closed is stale', async (t, { messaging, queue, db }) => {
    await queue.add('x')
    const { task } = await manualWorker(queue).next()
    await messaging.close({ timeout: 0 })
    await t.throwsAsync(
      db.tx((tx) => task.ack({ tx })),
      STALE,
    )
  })

  test('contended transactions count each task exactly once', async (t, { messaging, db }) => {
    const queue = messaging.queue('jobs', { backoff: { initial: 0 } })
    await queue.addMany(range(300))
    const count = (task) =>
      db.tx(async (tx) => {
        tx.put('total', String(Number((await text(tx, 'total')) ?? 0) + task.data))
        await task.ack({ tx })
        if (task.data % 7 === 0 && task.attempt === 1) throw new Error('once')
      })
    for (const prefetch of [1, 5, 20]) queue.work(count, { prefetch })
    await queue.idle()
    t.is(await text(db, 'total'), String((300 * 299) / 2))
    t.deepEqual(await queue.counts(), counts())
  })

  test('an ended transaction takes no task', async (t, { queue, db }) => {
    let ended
    await db.tx((tx) => void (ended = tx))
    await t.throwsAsync(queue.add('x', { tx: ended }), { code: 'CLOSED' })
    t.deepEqual(await queue.counts(), counts())
  })
}
