import { binary, json, utf8 } from 'rockery'
import { counts, drain, drainData, manualWorker, range, reaches } from '../workers.js'

export default function delivery(test, has) {
  test('a task arrives with its id, its data and attempt 1', async (t, { queue }) => {
    const data = { text: 'é', bytes: Buffer.from([0, 255]), at: new Date(5), map: new Map([[1, 2]]), big: 2n ** 60n }
    const id = await queue.add(data)
    const [task] = await drain(queue)
    t.deepEqual({ ...task }, { id, data, attempt: 1 })
    t.false(task.signal.aborted)
    t.deepEqual(await queue.counts(), counts())
  })

  test('tasks of one priority arrive in the order added, awaited or not', async (t, { queue }) => {
    const last = has('largeBatches') ? 3000 : 1001
    const ids = await Promise.all([queue.add(0), queue.addMany(range(last).slice(1)), queue.add(last)])
    const tasks = await drain(queue, { prefetch: 7 })
    t.deepEqual(
      tasks.map((task) => task.data),
      range(last + 1),
    )
    t.deepEqual(
      tasks.map((task) => task.id),
      ids.flat(),
    )
    t.is(new Set(ids.flat()).size, last + 1)
  })

  test('higher priorities go first, also after a restart', async (t, { queue, restart }) => {
    const priorities = [0, -32768, 32767, 1, -1, 256, 0, 32767, 255, -32768]
    const datas = priorities.map((priority, index) => ({ priority, index }))
    const rank = has('exactPriority') ? Number : Math.sign
    const sorted = datas.toSorted((a, b) => rank(b.priority) - rank(a.priority))
    await queue.addMany(datas, ({ priority }) => ({ priority }))
    t.deepEqual(await drainData(queue), sorted)
    await queue.addMany(datas, ({ priority }) => ({ priority }))
    t.deepEqual(await drainData((await restart()).messaging.queue('jobs'), { prefetch: 3 }), sorted)
  })

  test('an urgent task overtakes a backlog that is being worked on', async (t, { queue }) => {
    await queue.addMany(range(100))
    const worker = manualWorker(queue)
    const first = await worker.next()
    await queue.add('urgent', { priority: 1 })
    first.resolve()
    const second = await worker.next()
    second.resolve()
    t.deepEqual([second.task.data, (await worker.next()).task.data], ['urgent', 1])
  })

  test('a waiting worker wakes for each new task', async (t, { queue }) => {
    const worker = manualWorker(queue)
    for (const data of range(20)) {
      await queue.add(data)
      const run = await worker.next()
      t.is(run.task.data, data)
      run.resolve()
      await queue.idle()
    }
  })

  test('a worker holds no more than its prefetch', async (t, { queue }) => {
    await queue.addMany(range(10))
    const worker = manualWorker(queue, { prefetch: 3 })
    const first = await worker.next()
    await reaches(queue, { ready: 7, active: 3 })
    await first.task.ack()
    t.deepEqual(await queue.counts(), counts({ ready: 7, active: 2 }), 'a handler has its slot until it returns')
    first.resolve()
    await reaches(queue, { ready: 6, active: 3 })
    t.like(await Promise.all(range(3).map(worker.next)), [
      { task: { data: 1 } },
      { task: { data: 2 } },
      { task: { data: 3 } },
    ])
    t.is(worker.started(), 4)
  })

  test('workers take turns', ['turns'], async (t, { queue }) => {
    const seen = [[], [], []]
    for (const list of seen) queue.work((task) => void list.push(task.data), { prefetch: 10 })
    await queue.addMany(range(6))
    await queue.idle()
    for (const data of [6, 7, 8]) await queue.add(data).then(() => queue.idle())
    t.deepEqual(seen, [
      [0, 3, 6],
      [1, 4, 7],
      [2, 5, 8],
    ])
  })

  test('a stuck worker holds up no other', async (t, { queue }) => {
    const stuck = manualWorker(queue)
    await queue.addMany(range(50))
    await stuck.next()
    queue.work(() => {})
    await reaches(queue, { active: 1 })
    t.is(stuck.started(), 1)
  })

  test('queues whose names start alike stay apart', async (t, { messaging, restart }) => {
    const names = ['a', 'ar', 'a\u0001', 'a b/é😀', 'x'.repeat(255)]
    for (const name of names) await messaging.queue(name).add(name)
    const again = await restart()
    for (const name of names) t.deepEqual(await drainData(again.messaging.queue(name)), [name])
  })

  test('tasks and counts survive a restart, and ids are not used again', async (t, { queue, restart }) => {
    const done = await queue.addMany(range(5))
    await drain(queue)
    const waiting = await queue.addMany(range(5))
    const again = (await restart()).messaging.queue('jobs')
    t.deepEqual(await again.counts(), counts({ ready: 5 }))
    const added = await again.add(5)
    t.deepEqual(
      (await drain(again)).map((task) => task.id),
      [...waiting, added],
    )
    t.is(new Set([...done, ...waiting, added]).size, 11)
  })

  test('idle waits for an add that was not awaited, and for active tasks', async (t, { queue }) => {
    await queue.idle()
    let isIdle = false
    queue.add(1)
    const idle = queue.idle().then(() => (isIdle = true))
    const run = await manualWorker(queue).next()
    t.false(isIdle)
    run.resolve()
    await idle
  })

  test('data is copied before add returns', async (t, { messaging }) => {
    const queue = messaging.queue('bytes', { codec: binary })
    const bytes = Buffer.from('abc')
    const added = queue.add(bytes)
    bytes.fill(0)
    await added
    t.deepEqual(await drainData(queue), [Buffer.from('abc')])
  })

  test('a codec may use one buffer for every task', async (t, { messaging }) => {
    const scratch = Buffer.alloc(1)
    const queue = messaging.queue('bytes', { codec: { encode: (n) => scratch.fill(n), decode: (bytes) => bytes[0] } })
    await queue.addMany([1, 2, 3])
    t.deepEqual(await drainData(queue), [1, 2, 3])
  })

  test('payloads of every size arrive whole', async (t, { messaging }) => {
    const queue = messaging.queue('bytes', { codec: binary })
    const largest = has('largePayloads') ? 2 ** 24 : 2 ** 20 - 2 ** 13
    const datas = [0, 1, 16_361, 16_362, 16_363, 70_000, largest, 1].map((size, index) => Buffer.alloc(size, index))
    await queue.addMany(datas)
    const received = await drainData(queue, { prefetch: 4 })
    t.true(datas.every((data, index) => data.equals(received[index])))
  })

  test('a payload that cannot be decoded is dead, and the rest flow', async (t, { messaging }) => {
    await messaging.queue('mixed', { codec: utf8 }).addMany(['1', '{', '3'])
    const queue = messaging.queue('mixed', { codec: json() })
    t.deepEqual(await drainData(queue), [1, 3])
    t.deepEqual(await queue.counts(), counts({ dead: 1 }))
  })

  test('a queue with sync delivers and settles', ['sync'], async (t, { messaging }) => {
    const queue = messaging.queue('careful', { sync: true })
    await Promise.all(range(21).map((n) => queue.add(n)))
    t.deepEqual(await drainData(queue, { prefetch: 5 }), range(21))
  })

  test('a long drain lets timers run', async (t, { queue }) => {
    await queue.addMany(range(10))
    let hasTimerRun = false
    setTimeout(() => (hasTimerRun = true), 1)
    queue.work(() => hasTimerRun || queue.add(0))
    await queue.idle()
    t.true(hasTimerRun)
  })
}
