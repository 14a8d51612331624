import { addDead, counts, deferred, drain, until } from '../workers.js'
import { on } from 'node:events'

export default function events(test) {
  test(
    'events tell the life of a task in order, to any handle of the queue',
    ['progress'],
    async (t, { messaging, queue }) => {
      const seen = []
      for (const name of ['completed', 'failed', 'dead', 'progress'])
        messaging.queue('jobs').on(name, (event) => seen.push([name, event]))
      queue.work(async (task) => {
        if (task.data === 'bad') return task.nack({ error: 'no', delay: 0 })
        await task.progress(50)
        return 'sent'
      })
      const good = await queue.add('good')
      await queue.idle()
      const bad = await queue.add('bad', { attempts: 2 })
      await until(() => seen.length >= 5)
      const error = { message: 'no' }
      t.deepEqual(seen, [
        ['progress', { id: good, attempt: 1, progress: 50 }],
        ['completed', { id: good, attempt: 1, result: 'sent' }],
        ['failed', { id: bad, attempt: 1, error }],
        ['failed', { id: bad, attempt: 2, error }],
        ['dead', { id: bad, attempt: 2, error }],
      ])
    },
  )

  test('an event comes once its change is stored', async (t, { queue }) => {
    const seen = deferred()
    queue.on('dead', () => seen.resolve(queue.counts()))
    await addDead(queue, 'x')
    t.deepEqual(await seen.promise, counts({ dead: 1 }))
  })

  test('a listener that throws gives a warning, and one taken back hears nothing', async (t, { queue }) => {
    const warnings = on(process, 'warning')
    const heard = deferred()
    const removed = () => t.fail()
    queue
      .on('completed', removed)
      .on('completed', () => null.boom)
      .on('completed', heard.resolve)
      .off('completed', removed)
    const id = await queue.add('x')
    await drain(queue)
    t.is((await heard.promise).id, id)
    for await (const [{ name, message }] of warnings) if (message.includes('boom')) return t.is(name, 'RockeryWarning')
  })
}
