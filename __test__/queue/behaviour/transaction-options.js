import { counts, drain, drainData, manualWorker, range, reaches } from '../workers.js'
import { withConflict } from './transactions.js'

const OPTIONS = {
  priority: [() => ({ priority: 5 }), ['a', 'b', 'first'], { ready: 3 }],
  attempts: [() => ({ attempts: 1 }), ['first', 'a', 'b'], { ready: 3 }],
  delay: [() => ({ delay: 50 }), ['first', 'a', 'b'], { ready: 1, delayed: 2 }],
  runAt: [(clock) => ({ runAt: clock.wall() + 50 }), ['first', 'a', 'b'], { ready: 1, delayed: 2 }],
  group: [() => ({ group: 'g', priority: 5 }), ['first', 'a', 'b'], { ready: 3 }],
  'a free key': [() => ({ key: 'free' }), ['first', 'a'], { ready: 2 }],
  'a taken key': [() => ({ key: 'taken' }), ['first'], { ready: 1 }],
  keepLast: [() => ({ key: 'taken', keepLast: true }), ['b'], { ready: 1 }],
}

const NEEDS = {
  delay: ['delays'],
  runAt: ['delays'],
  group: ['groups'],
  'a free key': ['sharedCommit'],
  'a taken key': ['sharedCommit'],
  keepLast: ['sharedCommit', 'keepLast'],
}

const undone = (db, body) =>
  db.tx((tx) => body(tx).then(() => Promise.reject(new Error('undo')))).catch((error) => error.message)
const ENDINGS = { commits: (db, body) => db.tx(body), 'runs again': withConflict, throws: undone }

export default function transactionOptions(test, has) {
  for (const [name, [options, datas, stored]] of Object.entries(OPTIONS)) {
    test(
      `adds with ${name} count once if their transaction commits or runs again, and not if it throws`,
      ['keys', ...(NEEDS[name] ?? [])],
      async (t, { messaging, db, clock }) => {
        for (const [ending, transact] of Object.entries(ENDINGS)) {
          const queue = messaging.queue(ending)
          await queue.add('first', { group: has('groups') ? 'g' : undefined, key: 'taken' })
          const add = (data, tx) => queue.add(data, { ...options(clock), tx })
          const ids = await transact(db, async (tx) => [await add('a', tx), await add('b', tx)])
          if (ending === 'throws') {
            t.deepEqual([ids, await queue.counts()], ['undo', counts({ ready: 1 })])
            await Promise.all([add('a'), add('b')])
          } else if (has('sharedCommit')) for (const id of ids) t.truthy(await queue.get(id))
          else await reaches(queue, stored)
          t.deepEqual(await queue.counts(), counts(stored))
          clock.advance(50)
          t.deepEqual(await drainData(queue), datas)
        }
      },
    )
  }

  test(
    'transactions that race for a key all give the id of the one task',
    ['sharedCommit'],
    async (t, { queue, db }) => {
      const ids = await Promise.all(
        range(10).map((n) => (n === 5 ? queue.add(n, { key: 'k' }) : db.tx((tx) => queue.add(n, { key: 'k', tx })))),
      )
      t.deepEqual(
        [...new Set(ids)],
        (await drain(queue)).map((task) => task.id),
      )
    },
  )

  test(
    'a key whose holder ends before the commit goes to the staged task',
    ['sharedCommit'],
    async (t, { queue, db }) => {
      await queue.add('old', { key: 'k' })
      let attempts = 0
      const id = await db.tx(async (tx) => {
        const staged = await queue.add('new', { key: 'k', tx })
        if (++attempts === 1) await drain(queue)
        return staged
      })
      t.like(await drain(queue), [{ id, data: 'new' }])
    },
  )

  test(
    'an ack hands its key, group and room to a task of its transaction',
    ['keys', 'groups', 'maxLength'],
    async (t, { messaging, db }) => {
      const queue = messaging.queue('jobs', { maxLength: 1 })
      const options = { key: 'k', group: 'g' }
      await queue.add('old', options)
      const worker = manualWorker(queue, { prefetch: 2 })
      const { task } = await worker.next()
      const id = await withConflict(db, (tx) => task.ack({ tx }).then(() => queue.add('new', { ...options, tx })))
      t.like((await worker.next()).task, { id, data: 'new' })
    },
  )

  test('a queue that fills before the commit fails the transaction', ['maxLength'], async (t, { messaging, db }) => {
    const queue = messaging.queue('jobs', { maxLength: 1, sync: true })
    const late = db.tx(async (tx) => {
      tx.put('order', 'placed')
      await queue.add('staged', { tx })
      await queue.add('direct')
    })
    await t.throwsAsync(late, { code: 'QUEUE_FULL' })
    t.false(await db.has('order'))
    t.deepEqual(await drainData(queue), ['direct'])
    await db.tx((tx) => queue.add('fits', { tx }))
    t.deepEqual(await drainData(queue), ['fits'])
  })

  test(
    'the result of an ack is told once, from the attempt that commits',
    ['results', 'events'],
    async (t, { queue, db }) => {
      const seen = []
      queue.on('completed', ({ result }) => seen.push(result))
      queue.work((task) => withConflict(db, (tx, result) => task.ack({ tx, result })))
      t.is(await queue.run('x'), 2)
      t.deepEqual(seen, [2])
    },
  )

  test('a cancel before the commit fails the transaction of an ack', ['cancel'], async (t, { queue, db }) => {
    const id = await queue.add('x')
    const { task } = await manualWorker(queue).next()
    const late = db.tx(async (tx) => {
      tx.put('done', 'yes')
      await task.ack({ tx })
      await queue.cancel(id)
    })
    await t.throwsAsync(late, { code: 'STALE_TASK' })
    t.false(await db.has('done'))
  })

  test('a database is no transaction, and the tasks of addMany share one', async (t, { queue, db }) => {
    const invalid = { code: 'INVALID_ARGUMENT' }
    await t.throwsAsync(queue.add(1, { tx: db }), invalid)
    await db.tx((tx) =>
      t.throwsAsync(
        queue.addMany([1, 2], (n) => (n === 1 ? { tx } : {})),
        invalid,
      ),
    )
    t.deepEqual(await queue.counts(), counts())
  })
}
