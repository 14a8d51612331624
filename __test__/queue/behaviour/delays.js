import { counts, drainData, manualWorker, reaches } from '../workers.js'

export default function delays(test) {
  test('a delay of any length ends on time and not before', async (t, { queue, clock }) => {
    const lengths = [500, 2 ** 31 - 1, 2 ** 31, 2 ** 31 + 1, 30 * 86_400_000]
    const start = clock.wall()
    await queue.addMany(lengths.toReversed(), (delay) => ({ delay }))
    for (const [index, delay] of lengths.entries()) {
      clock.advance(start + delay - 1 - clock.wall())
      await queue.add('now')
      t.deepEqual(await queue.counts(), counts({ ready: 2 * index + 1, delayed: 5 - index }))
      clock.advance(1)
      await reaches(queue, { ready: 2 * index + 2, delayed: 4 - index })
    }
    t.deepEqual(
      await drainData(queue),
      lengths.flatMap((delay) => ['now', delay]),
    )
  })

  test('runAt takes a date or a number, and a time that has passed is now', async (t, { queue, clock }) => {
    const now = clock.wall()
    await queue.add('date', { runAt: new Date(now + 200) })
    await queue.add('number', { runAt: now + 100 })
    await queue.add('past', { runAt: 0 })
    await queue.add('no delay', { delay: 0 })
    t.deepEqual(await queue.counts(), counts({ ready: 2, delayed: 2 }))
    clock.advance(200)
    t.deepEqual(await drainData(queue), ['past', 'no delay', 'number', 'date'])
  })

  test('a task that falls due during a restart keeps its priority', async (t, { queue, clock, restart }) => {
    await queue.add('plain')
    await queue.add('urgent', { delay: 5000, priority: 1 })
    clock.step(5000)
    const again = (await restart()).messaging.queue('jobs')
    await reaches(again, { ready: 2 })
    t.deepEqual(await drainData(again), ['urgent', 'plain'])
  })

  test('ready tasks flow in order while the clock steps an hour each way', async (t, { queue, clock }) => {
    await queue.add('later', { delay: 60_000 })
    for (const [index, hours] of [0, -1, 1, 1].entries()) {
      await queue.add(index)
      clock.step(hours * 3_600_000)
    }
    clock.advance(1000)
    t.deepEqual(await drainData(queue), [0, 1, 2, 3, 'later'])
  })

  test('a snooze waits and spends no attempt', async (t, { queue, clock }) => {
    await queue.add('x', { attempts: 1 })
    const worker = manualWorker(queue)
    for (const delay of [100, 0, 100]) {
      const run = await worker.next()
      await run.task.snooze(delay)
      if (delay) t.deepEqual(await queue.counts(), counts({ delayed: 1 }))
      run.reject(new Error('changes nothing'))
      clock.advance(delay)
    }
    t.is((await worker.next()).task.attempt, 1)
  })
}
