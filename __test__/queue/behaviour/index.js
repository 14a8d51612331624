// What queues do on every deployment.
import ava from 'ava'
import { FEATURES } from '../features.js'
import closing from './closing.js'
import control from './control.js'
import deadTasks from './dead-tasks.js'
import delays from './delays.js'
import delivery from './delivery.js'
import events from './events.js'
import groups from './groups.js'
import inspection from './inspection.js'
import keys from './keys.js'
import leases from './leases.js'
import { maxLength, rateLimit } from './limits.js'
import misuse from './misuse.js'
import order from './order.js'
import results from './results.js'
import retries from './retries.js'
import schedules from './schedules.js'
import settings from './settings.js'
import transactionOptions from './transaction-options.js'
import transactions from './transactions.js'

/** The topics under the name of their feature. */
export const TOPICS = {
  delivery: [delivery, order, retries, leases, deadTasks, closing, settings, misuse],
  delays: [delays],
  control: [control],
  inspection: [inspection],
  groups: [groups],
  keys: [keys],
  rateLimit: [rateLimit],
  maxLength: [maxLength],
  results: [results],
  events: [events],
  schedules: [schedules],
  transactions: [transactions, transactionOptions],
}

/**
 * Declares the suite, less the features that the deployment `lacks`, or `only` the topics of some. Each test gets what
 * `deploy(t)` gives, and a `queue` on it. One that uses features beyond its topic's names them:
 * `test(title, ['groups'], body)`. One that needs a feature for a part of itself asks `has`.
 */
export function queueBehaviour(deploy, { lacks = [], only = Object.keys(TOPICS) } = {}) {
  function has(feature) {
    if (!FEATURES.includes(feature)) throw new Error(`docs/deployments.md has no feature '${feature}'.`)
    return !lacks.includes(feature)
  }
  lacks.forEach(has)

  for (const feature of only.filter(has)) {
    function test(title, ...rest) {
      const [body, needs = []] = rest.toReversed()
      if (!needs.every(has)) return
      ava.serial(`${feature}: ${title}`, async (t) => {
        const deployment = await deploy(t)
        await body(t, { ...deployment, queue: deployment.messaging.queue('jobs') })
      })
    }
    for (const declare of TOPICS[feature]) declare(test, has)
  }
}
