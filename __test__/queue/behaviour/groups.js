import { addDead, counts, drainData, manualWorker, range, reaches } from '../workers.js'

const byLetter = (data) => ({ group: data[0] })

export default function groups(test) {
  test('a group runs one task at a time, in order, through failures', async (t, { messaging }) => {
    const queue = messaging.queue('jobs', { backoff: { initial: 0 } })
    const done = [[], [], []]
    const running = new Set()
    let overlaps = 0
    async function handle({ data, attempt }) {
      if (running.has(data % 3)) overlaps++
      running.add(data % 3)
      await new Promise(setImmediate)
      running.delete(data % 3)
      if (data % 5 === 0 && attempt === 1) throw new Error('once')
      done[data % 3].push(data)
    }
    for (const prefetch of [1, 4]) queue.work(handle, { prefetch })
    await Promise.all(range(90).map((n) => queue.add(n, { group: `g${n % 3}`, priority: n % 4 })))
    await queue.idle()
    t.is(overlaps, 0)
    t.deepEqual(
      done,
      range(3).map((group) => range(30).map((n) => 3 * n + group)),
    )
  })

  test('groups take turns by the priority of their first task, after a restart too', async (t, { queue, restart }) => {
    await queue.addMany(['a1', 'a2', 'a3', 'b1', 'b2'], byLetter)
    await queue.add('c1', { group: 'c', priority: 1 })
    t.deepEqual(await drainData((await restart()).messaging.queue('jobs')), ['c1', 'a1', 'b1', 'a2', 'b2', 'a3'])
  })

  test('an urgent group runs to its end before a backlog', async (t, { queue }) => {
    await queue.addMany(['x', 'y'])
    await queue.addMany(['a1', 'a2', 'a3'], { group: 'a', priority: 1 })
    const worker = manualWorker(queue)
    for (const data of ['a1', 'a2', 'a3', 'x', 'y']) {
      const run = await worker.next()
      t.is(run.task.data, data)
      await queue.add('z')
      run.resolve()
    }
  })

  test('a delayed task holds back the rest of its group, and only those', ['delays'], async (t, { queue, clock }) => {
    await queue.addMany(['a1', 'a2', 'a3', 'b1'], (data) => ({ group: data[0], delay: { a1: 100, a2: 50 }[data] }))
    const seen = []
    queue.work((task) => void seen.push(task.data), { prefetch: 5 })
    await reaches(queue, { delayed: 2, ready: 1 })
    clock.advance(50)
    await reaches(queue, { delayed: 1, ready: 2 })
    clock.advance(50)
    await queue.idle()
    t.deepEqual(seen, ['b1', 'a1', 'a2', 'a3'])
  })

  test('a task in backoff holds back its group', async (t, { queue, clock }) => {
    await queue.addMany(['a1', 'a2'], byLetter)
    const worker = manualWorker(queue, { prefetch: 5 })
    await (await worker.next()).task.nack()
    await queue.add('other')
    t.is((await worker.next()).task.data, 'other')
    clock.advance(1000)
    t.like((await worker.next()).task, { data: 'a1', attempt: 2 })
  })

  test('a dead task holds back nothing, and its retry joins the tail', ['control'], async (t, { queue }) => {
    const id = await addDead(queue, 'a1', { group: 'a' })
    await queue.addMany(['a2', 'a3'], byLetter)
    await queue.retry(id)
    t.deepEqual(await drainData(queue, { prefetch: 3 }), ['a2', 'a3', 'a1'])
  })

  test('a group goes on past cancelled tasks, running or waiting', ['cancel'], async (t, { queue }) => {
    const ids = await queue.addMany(range(6), { group: 'g' })
    const worker = manualWorker(queue)
    await worker.next()
    for (const index of [2, 5, 1, 0]) await queue.cancel(ids[index])
    await worker.close({ timeout: 0 })
    t.deepEqual(await drainData(queue), [3, 4])
  })

  test('a purge leaves a group in working order', ['control', 'delays'], async (t, { queue, clock }) => {
    await queue.addMany(range(6), (n) => ({ group: 'g', delay: n % 2 ? 10 : 0 }))
    t.is(await queue.purge('ready'), 3)
    await queue.add(6, { group: 'g' })
    t.is(await queue.purge('delayed'), 3)
    clock.advance(10)
    t.deepEqual(await drainData(queue), [6])
  })

  test('groups whose names start alike stay apart', async (t, { queue }) => {
    const names = ['a', 'aa', 'a\u0001', 'é'.repeat(512)]
    await queue.addMany([...names, ...names], (group) => ({ group }))
    const runs = await Promise.all(names.map(manualWorker(queue, { prefetch: 10 }).next))
    t.deepEqual(
      runs.map(({ task }) => task.data),
      names,
    )
    t.deepEqual(await queue.counts(), counts({ active: 4, ready: 4 }))
  })

  test('a group with one task waits one turn for a group with very many', async (t, { queue }) => {
    for (let batch = 0; batch < 10; batch++) await queue.addMany(Array(2000).fill('many'), { group: 'many' })
    await queue.add('one', { group: 'one' })
    const worker = manualWorker(queue)
    ;(await worker.next()).resolve()
    t.is((await worker.next()).task.data, 'one')
  })
}
