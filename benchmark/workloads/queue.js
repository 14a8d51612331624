// The queue's workloads. Each checks that no task was lost, changed or repeated.
import assert from 'node:assert/strict'
import { makePayloads } from '../data.js'

/** @import { More, Queue, Trial, Workload } from '../types.js' */
/** @typedef {(queue: Queue, payloads: string[], more: More) => Promise<number>} Producer */

const BATCH = 1000
const CONCURRENCY = 100

/** @type {Workload<Queue>[]} */
export const queueWorkloads = [
  { name: 'add', title: 'Add, one at a time', run: (trial) => adds(trial, addEach) },
  { name: 'add-many', title: 'Add, 1,000 a call', run: (trial) => adds(trial, addBatches) },
  { name: 'drain', title: 'Drain, 100 at once', run: drain },
]

/** @type {Producer} */
export async function addEach(queue, payloads, more) {
  let added = 0
  for (; more(added); added++) {
    const result = queue.add(payloads[added])
    if (result instanceof Promise) await result
  }
  return added
}

/** @type {Producer} */
export async function addBatches(queue, payloads, more) {
  let added = 0
  while (more(added)) {
    const batch = payloads.slice(added, added + BATCH)
    await queue.addMany(batch)
    added += batch.length
  }
  return added
}

/**
 * @param {Trial<Queue>} trial
 * @param {Producer} produce
 */
export async function adds({ subject, time, settings }, produce) {
  const payloads = makePayloads(settings.tasks)
  const added = await time({ operations: payloads.length }, (more) => produce(subject, payloads, more))
  assert.equal(await subject.waiting(), added, 'Tasks are missing')
}

/** @param {Trial<Queue>} trial */
async function drain({ subject, time, settings }) {
  const payloads = makePayloads(settings.tasks)
  await addBatches(subject, payloads, (added) => added < payloads.length)
  const runs = new Uint8Array(payloads.length)
  const handle = (/** @type {string} */ data) => {
    const index = parseInt(data)
    if (data === payloads[index]) runs[index]++
  }
  await time({ operations: payloads.length }, async () => {
    await subject.drain(payloads.length, CONCURRENCY, handle)
    return payloads.length
  })
  assert.equal(runs.filter((count) => count !== 1).length, 0, 'Some tasks did not run exactly once')
  assert.equal(await subject.waiting(), 0, 'Tasks are left')
}
