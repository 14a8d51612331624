import { addDead, counts, drainData, manualWorker, range } from '../workers.js'

const KEY = { key: 'k' }
const LAST = { key: 'k', keepLast: true }
const addAtOnce = (queue, from, options) => Promise.all(range(100).map((n) => queue.add(from + n, options)))

export default function keys(test, has) {
  test('concurrent adds with one key make one task, before and during its run', async (t, { queue }) => {
    const before = await addAtOnce(queue, 0, KEY)
    const run = await manualWorker(queue).next()
    const during = await addAtOnce(queue, 100, KEY)
    t.deepEqual(new Set([...before, ...during]), new Set([run.task.id]))
    t.is(run.task.data, 0)
    await run.task.ack()
    t.deepEqual(await queue.counts(), counts())
  })

  test('with keepLast the newest data runs, and once more after an active task', ['keepLast'], async (t, { queue }) => {
    await addAtOnce(queue, 0, LAST)
    const worker = manualWorker(queue, { prefetch: 5 })
    const first = await worker.next()
    await addAtOnce(queue, 100, LAST)
    t.is(worker.started(), 1)
    first.resolve()
    const second = await worker.next()
    await second.task.ack()
    t.deepEqual([first.task.data, second.task.data], [99, 199])
    t.deepEqual(await queue.counts(), counts())
  })

  test(
    'keepLast reaches a task that is next in line, or delayed',
    ['keepLast', 'delays'],
    async (t, { queue, clock }) => {
      await queue.addMany(['first', 'ready', 'delayed'], (key) => ({ key, delay: key === 'delayed' ? 10 : 0 }))
      const worker = manualWorker(queue)
      let run = await worker.next()
      await queue.addMany(['ready!', 'delayed!'], (data) => ({ key: data.slice(0, -1), keepLast: true }))
      clock.advance(10)
      for (const data of ['ready!', 'delayed!']) {
        run.resolve()
        t.is((run = await worker.next()).task.data, data)
      }
    },
  )

  test('the run after an active task outlasts a restart', ['keepLast'], async (t, { queue, restart }) => {
    await queue.add('old', LAST)
    await manualWorker(queue).next()
    await queue.add('new', LAST)
    t.is((await drainData((await restart()).messaging.queue('jobs'))).at(-1), 'new')
  })

  test('a key holds within addMany and across a restart, in its own queue', async (t, { queue, restart }) => {
    const [id, other, same] = await queue.addMany(['k', 'kk', 'k'], (key) => ({ key }))
    const { messaging } = await restart()
    t.deepEqual([same, await messaging.queue('jobs').add('k', KEY)], [id, id])
    t.not(other, id)
    t.not(await messaging.queue('other').add('k', KEY), id)
  })

  test('a task in backoff keeps its key', async (t, { queue }) => {
    const id = await queue.add('x', KEY)
    await (await manualWorker(queue).next()).task.nack()
    t.is(await queue.add('y', KEY), id)
  })

  const endings = {
    'an ack': async (queue) => (await manualWorker(queue).next()).task.ack(),
    'a fail': async (queue) => (await manualWorker(queue).next()).task.fail('no'),
    'a cancel': (queue, id) => queue.cancel(id),
    'a purge': (queue) => queue.purge('ready'),
  }
  for (const [name, end] of Object.entries(endings)) {
    test(`${name} frees the key`, [name === 'a cancel' ? 'cancel' : 'control'], async (t, { queue, restart }) => {
      await end(queue, await queue.add('old', KEY))
      const again = (await restart()).messaging.queue('jobs')
      await again.add('new', KEY)
      t.deepEqual(await drainData(again), ['new'])
    })
  }

  test('a dead task can neither take nor free the key of another', ['control'], async (t, { queue }) => {
    const dead = await addDead(queue, 'old', KEY)
    const id = await queue.add('new', KEY)
    await t.throwsAsync(queue.retry(dead), { code: 'EXISTS' })
    await (has('cancel') ? queue.cancel(dead) : queue.purge('dead'))
    t.is(await queue.add('newer', KEY), id)
  })
}
