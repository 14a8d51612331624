import { fillWorkloads } from './fills.js'
import { eventGrowth, valueGrowth } from './growth.js'
import { queueLatencyWorkloads, storeLatencyWorkloads } from './latency.js'
import { messagingWorkloads } from './messaging.js'
import { mixedWorkloads } from './mixed.js'
import { queueWorkloads } from './queue.js'
import { readWorkloads } from './reads.js'

/** @import { Kind, Listed, Workload } from '../types.js' */

/** @type {(suite: string, kind: Kind, list: Workload<never>[]) => Listed[]} */
const listed = (suite, kind, list) => list.map((workload) => ({ ...workload, suite, kind }))

/** In the order in which they run and are shown. No two share a name. */
export const workloads = [
  ...listed('store', 'store', [...fillWorkloads, ...readWorkloads, ...mixedWorkloads]),
  ...listed('queue', 'queue', queueWorkloads),
  ...listed('latency', 'store', storeLatencyWorkloads),
  ...listed('latency', 'queue', queueLatencyWorkloads),
  ...listed('messaging', 'messenger', messagingWorkloads),
  ...listed('growth', 'queue', [eventGrowth]),
  ...listed('growth', 'store', [valueGrowth]),
]
