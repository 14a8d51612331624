import { queueWorkloads } from './queue.js'
import { storeWorkloads } from './store.js'

/** The workloads of each suite. Names are unique across suites. */
export const suites = { store: storeWorkloads, queue: queueWorkloads }
