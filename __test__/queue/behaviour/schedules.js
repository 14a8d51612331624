import { counts, drainData, reaches, until } from '../workers.js'

const HOUR = 3_600_000
const nextAt = async (queue) => (await queue.schedules())[0].nextAt

/** Moves the clock to the schedule's next time, waits for it to fire, and gives that time. */
async function fire(queue, clock) {
  const time = await nextAt(queue)
  clock.advance(time - clock.wall())
  await until(async () => (await nextAt(queue)) > time)
  return new Date(time).toISOString().slice(5, 16)
}

const setTime = (clock, text) => clock.step(Date.parse(`2030-${text}Z`) - clock.wall())

export default function schedules(test) {
  test('an interval adds a task each time, with its options, until it is removed', async (t, { queue, clock }) => {
    const start = clock.wall()
    await queue.add('plain')
    await queue.schedule('tick', { every: 100 }, 'tick', { priority: 1 })
    t.deepEqual(await queue.schedules(), [{ name: 'tick', every: 100, nextAt: start + 100, data: 'tick' }])
    await fire(queue, clock)
    await fire(queue, clock)
    t.deepEqual([await queue.unschedule('tick'), await queue.unschedule('tick')], [true, false])
    clock.advance(1000)
    t.deepEqual(await drainData(queue), ['tick', 'tick', 'plain'])
  })

  const paris = (cron) => ({ cron, timezone: 'Europe/Paris' })
  const calendars = {
    'a pattern is in UTC by default': [{ cron: '@daily' }, '01-01T05:00', ['01-02T00:00', '01-03T00:00']],
    'a weekly time follows the change to summer time': [
      paris('0 9 * * MON'),
      '03-24T00:00',
      ['03-25T08:00', '04-01T07:00', '04-08T07:00'],
    ],
    'a weekly time follows the change to winter time': [
      paris('0 9 * * SUN'),
      '10-19T00:00',
      ['10-20T07:00', '10-27T08:00', '11-03T08:00'],
    ],
    'a time that the clocks skip fires once': [
      paris('30 2 * * *'),
      '03-30T00:00',
      ['03-30T01:30', '03-31T01:00', '04-01T00:30'],
    ],
    'a time that the clocks repeat fires once': [
      { cron: '30 1 * * *', timezone: 'America/New_York' },
      '11-02T00:00',
      ['11-02T05:30', '11-03T05:30', '11-04T06:30'],
    ],
    'a time that the clocks repeat east of Greenwich fires once': [
      paris('30 2 * * *'),
      '10-26T00:00',
      ['10-26T00:30', '10-27T00:30', '10-28T01:30'],
    ],
    'an hourly time goes on through the skipped hour': [
      paris('0 * * * *'),
      '03-30T23:30',
      ['03-31T00:00', '03-31T01:00', '03-31T02:00'],
    ],
    'an hourly time goes on through the repeated hour': [
      paris('0 * * * *'),
      '10-26T22:30',
      ['10-26T23:00', '10-27T00:00', '10-27T01:00', '10-27T02:00'],
    ],
  }
  for (const [title, [timing, start, times]] of Object.entries(calendars)) {
    test(`${title}, though given again at each restart`, async (t, deployment) => {
      const { clock } = deployment
      setTime(clock, start)
      const fired = []
      for (const index of times.keys()) {
        deployment = await deployment.restart()
        const queue = deployment.messaging.queue('jobs')
        await queue.schedule('s', timing, 'x')
        fired.push(await fire(queue, clock))
        t.deepEqual(await queue.counts(), counts({ ready: index + 1 }))
      }
      t.deepEqual(fired, times)
    })
  }

  test('times missed during a restart make one task', async (t, { queue, clock, restart }) => {
    const start = clock.wall()
    await queue.schedule('s', { every: HOUR }, 'x')
    clock.step(10.5 * HOUR)
    const again = (await restart()).messaging.queue('jobs')
    await again.schedule('s', { every: HOUR }, 'x')
    await until(async () => (await nextAt(again)) === start + 11 * HOUR)
    t.deepEqual(await again.counts(), counts({ ready: 1 }))
  })

  test('a clock that steps forward catches up once, and one that steps back repeats nothing', async (t, {
    queue,
    clock,
  }) => {
    await queue.schedule('s', { cron: '* * * * *' }, 'x')
    clock.step(HOUR)
    clock.advance(1000)
    await reaches(queue, { ready: 1 })
    const next = await nextAt(queue)
    clock.step(-HOUR)
    clock.advance(HOUR)
    t.is(await nextAt(queue), next)
    await fire(queue, clock)
    t.deepEqual(await queue.counts(), counts({ ready: 2 }))
  })

  test('a schedule replaces the one of its name', async (t, { queue, clock }) => {
    await queue.schedule('s', { every: 10 }, 'old')
    await queue.schedule('s', { every: 500 }, 'new')
    t.is(await nextAt(queue), clock.wall() + 500)
    await fire(queue, clock)
    t.deepEqual(await drainData(queue), ['new'])
  })

  test('a schedule with a key does not pile up tasks', ['keys'], async (t, { queue, clock }) => {
    await queue.schedule('s', { every: 10 }, 'x', { key: 'k' })
    await fire(queue, clock)
    await fire(queue, clock)
    t.deepEqual(await drainData(queue), ['x'])
  })

  test('destroy ends the schedules', ['control', 'inspection'], async (t, { messaging, queue, clock }) => {
    await queue.schedule('s', { every: 10 }, 'x')
    await queue.destroy()
    clock.advance(10)
    t.deepEqual([await queue.schedules(), await queue.counts(), await messaging.queues()], [[], counts(), []])
  })

  test('a bad timing is refused', async (t, { queue }) => {
    const timings = [undefined, {}, { every: 0 }, { every: 1, cron: '@daily' }, { every: 1, timezone: 'UTC' }]
    timings.push(
      { cron: 'soon' },
      { cron: '0 0 30 2 *' },
      { cron: '2031-01-01T00:00:00' },
      { cron: '@daily', timezone: 'Mars' },
    )
    for (const timing of timings) await t.throwsAsync(queue.schedule('s', timing, 1), { code: 'INVALID_ARGUMENT' })
    t.deepEqual(await queue.schedules(), [])
  })
}
