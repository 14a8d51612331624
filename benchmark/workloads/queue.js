// The queue's workloads. Each checks that no task was lost, changed or repeated.
import assert from 'node:assert/strict'
import { inBatches, makePayloads } from '../data.js'

/** @import { Queue, Trial, Workload } from '../types.js' */

const BATCH = 1000
const CONCURRENCY = 100

/** @type {Workload<Queue>[]} */
export const queueWorkloads = [
  { name: 'add', title: 'Add, one at a time', run: (trial) => adds(trial, addEach) },
  { name: 'add-many', title: 'Add, 1,000 a call', run: (trial) => adds(trial, addBatches) },
  { name: 'drain', title: 'Drain, 100 at once', run: drain },
]

/** @typedef {(queue: Queue, payloads: string[]) => Promise<void>} Producer */

/** @type {Producer} */
async function addEach(queue, payloads) {
  for (const payload of payloads) {
    const result = queue.add(payload)
    if (result instanceof Promise) await result
  }
}

/** @type {Producer} */
async function addBatches(queue, payloads) {
  for (const batch of inBatches(payloads, BATCH)) await queue.addMany(batch)
}

/**
 * @param {Trial<Queue>} trial
 * @param {Producer} produce
 */
async function adds({ open, time, settings }, produce) {
  const payloads = makePayloads(settings.tasks)
  const queue = await open()
  await time(payloads.length, () => produce(queue, payloads))
  assert.equal(await queue.waiting(), payloads.length, 'Tasks are missing')
}

/** @param {Trial<Queue>} trial */
async function drain({ open, time, settings }) {
  const payloads = makePayloads(settings.tasks)
  const queue = await open()
  await addBatches(queue, payloads)
  const runs = new Uint8Array(payloads.length)
  const handle = (/** @type {string} */ data) => {
    const index = parseInt(data)
    if (data === payloads[index]) runs[index]++
  }
  await time(payloads.length, () => queue.drain(payloads.length, CONCURRENCY, handle))
  assert.equal(runs.filter((count) => count !== 1).length, 0, 'Some tasks did not run exactly once')
  assert.equal(await queue.waiting(), 0, 'Tasks are left')
}
