// What queues do on every deployment.
import ava from 'ava'
import closing from './closing.js'
import delivery from './delivery.js'
import misuse from './misuse.js'
import order from './order.js'
import retries from './retries.js'
import transactions from './transactions.js'

/** Declares the suite. Each test gets what `deploy(t)` gives, and a `queue` on it. */
export function queueBehaviour(deploy) {
  function test(title, body) {
    ava.serial(title, async (t) => {
      const deployment = await deploy(t)
      await body(t, { ...deployment, queue: deployment.messaging.queue('jobs') })
    })
  }
  for (const declare of [delivery, order, retries, transactions, closing, misuse]) declare(test)
}
