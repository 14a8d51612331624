import fc from 'fast-check'
import { counts, drain, manualWorker } from '../workers.js'

const ATTEMPTS = 3
const priority = fc.integer({ min: -1, max: 2 })
const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ add: fc.integer({ min: 1, max: 40 }), priority, inTx: fc.boolean() }) },
  {
    weight: 6,
    arbitrary: fc.record({ take: fc.integer({ min: 1, max: 50 }), end: fc.constantFrom('ack', 'nack', 'close') }),
  },
  { weight: 1, arbitrary: fc.constant({ restart: true }) },
)

export default function order(test, has) {
  test('any mix of adds, settlements, closes and restarts agrees with a sorted list', async (t, deployment) => {
    let queue = deployment.messaging.queue('jobs', { attempts: ATTEMPTS })
    let ready = []
    let dead = 0
    const rank = has('exactPriority') ? Number : Math.sign
    const expect = (tasks) => (ready = [...ready, ...tasks].toSorted((a, b) => rank(b.priority) - rank(a.priority)))

    for (const { add, priority, inTx, take, end, restart } of fc.sample(step, { seed: 1, numRuns: 300 })) {
      if (restart) {
        deployment = await deployment.restart()
        queue = deployment.messaging.queue('jobs')
      } else if (add) {
        const addAll = (tx) => queue.addMany(Array(add).fill(0), { priority, tx })
        const ids = await (inTx && deployment.db ? deployment.db.tx(addAll) : addAll())
        expect(ids.map((id) => ({ id, priority, attempt: 1 })))
      } else if (ready.length > 0) {
        const held = ready.splice(0, take)
        const worker = manualWorker(queue, { prefetch: held.length })
        const runs = await Promise.all(held.map(worker.next))
        t.deepEqual(
          runs.map(({ task }) => [task.id, task.attempt]),
          held.map(({ id, attempt }) => [id, attempt]),
        )
        if (end === 'close' && has('place')) ready.unshift(...held)
        else if (end === 'close') expect(held)
        else await Promise.all(runs.map(({ task }) => (end === 'ack' ? task.ack() : task.nack({ delay: 0 }))))
        if (end === 'nack') {
          expect(held.filter((task) => task.attempt++ < ATTEMPTS))
          dead += held.filter((task) => task.attempt > ATTEMPTS).length
        }
        await worker.close({ timeout: 0 })
      }
      t.deepEqual(await queue.counts(), counts({ ready: ready.length, dead }))
    }
    t.deepEqual(
      (await drain(queue)).map((task) => task.id),
      ready.map((task) => task.id),
    )
  })
}
