import { counts } from '../workers.js'

export default function settings(test) {
  test(
    'every option is stored, and later ones replace earlier ones',
    ['inspection', 'keepDone', 'rateLimit', 'maxLength', 'sync'],
    async (t, { messaging, restart }) => {
      const options = {
        attempts: 3,
        backoff: { max: 9 },
        ackTimeout: Infinity,
        keepDone: Infinity,
        maxLength: 7,
        sync: true,
      }
      messaging.queue('jobs', { ...options, rateLimit: { count: 2, per: 10 } })
      const later = { attempts: 4, rateLimit: { count: Infinity, per: 1 } }
      const second = await restart()
      second.messaging.queue('jobs', { ...later, maxLength: undefined })
      t.deepEqual((await (await second.restart()).messaging.queue('jobs').info()).options, { ...options, ...later })
    },
  )

  test(
    'static queues exist from the start, over what was stored',
    ['inspection'],
    async (t, { messaging, restart }) => {
      messaging.queue('jobs', { attempts: 3, ackTimeout: 50 })
      const second = await restart({ queues: { jobs: { attempts: 1 }, mail: {} } })
      t.deepEqual(await second.messaging.queues(), ['jobs', 'mail'])
      const third = (await second.restart()).messaging
      t.deepEqual(await third.queues(), ['jobs', 'mail'])
      t.deepEqual((await third.queue('jobs').info()).options, { attempts: 1, ackTimeout: 50 })
    },
  )

  test('a bad static queue is refused', async (t, { restart }) => {
    await t.throwsAsync(restart({ queues: { jobs: { atempts: 1 } } }), {
      code: 'INVALID_ARGUMENT',
      message: /'attempts'/,
    })
  })

  test('new options hold for tasks that are already waiting', async (t, { messaging, queue }) => {
    await queue.add('x')
    messaging.queue('jobs', { attempts: 1 }).work((task) => task.nack())
    await queue.idle()
    t.deepEqual(await queue.counts(), counts({ dead: 1 }))
  })
}
