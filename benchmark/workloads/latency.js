// How long things wait: a task for its handler, and the event loop for its turn while we write flat out.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { makePayloads } from '../data.js'
import { fill, putBatches, putConcurrently, putEach } from './fills.js'
import { addBatches, addEach, adds } from './queue.js'

/** @import { Delays, Queue, Store, Trial, Workload } from '../types.js' */

const TICK = 1
const WARM_UP_TASKS = 20

/** @type {Workload<Required<Store>>[]} */
export const storeLatencyWorkloads = [
  loopDelay('loop-put', 'puts, one at a time', (trial) => fill(trial, putEach)),
  loopDelay('loop-put-concurrent', '1,000 puts in flight', (trial) => fill(trial, putConcurrently)),
  loopDelay('loop-batch', 'batches of 1,000', (trial) => fill(trial, putBatches)),
]

/** @type {Workload<Queue>[]} */
export const queueLatencyWorkloads = [
  loopDelay('loop-add', 'adds, one at a time', (trial) => adds(trial, addEach)),
  loopDelay('loop-add-many', 'adds, 1,000 a call', addManyOften),
  { name: 'add-to-handler', title: 'From add to handler', run: addToHandler },
]

/**
 * One pass over the tasks is too short to have a 99th percentile.
 * @param {Trial<Queue>} trial
 */
async function addManyOften({ subject, time, settings }) {
  const payloads = makePayloads(settings.tasks)
  const added = await time({ operations: 20 * payloads.length }, async (more) => {
    let done = 0
    while (more(done)) done += await addBatches(subject, payloads, (count) => count < payloads.length)
    return done
  })
  assert.equal(await subject.waiting(), added, 'Tasks are missing')
}

/**
 * @param {number[]} times
 * @returns {Delays}
 */
function delaysOf(times) {
  const sorted = times.toSorted((a, b) => a - b)
  const at = (/** @type {number} */ share) => sorted[Math.ceil(share * sorted.length) - 1]
  return { p50: at(0.5), p99: at(0.99), max: at(1) }
}

/**
 * Records how late a timer is during the timed phase of `run`. Peers are left out: their fastest calls block, so the loop
 * turns only when the caller lets it.
 * @template T
 * @param {string} name
 * @param {string} title
 * @param {Workload<T>['run']} run
 * @returns {Workload<T>}
 */
function loopDelay(name, title, run) {
  /** @type {(trial: Trial<T>) => Trial<T>['time']} */
  const watched = (trial) => (bounds, body) =>
    trial.time(bounds, async (more) => {
      /** @type {number[]} */
      const lateness = []
      let last = performance.now()
      const tick = () => {
        const now = performance.now()
        lateness.push(Math.max(0, now - last - TICK))
        last = now
      }
      const timer = setInterval(tick, TICK)
      const done = await body(more).finally(() => clearInterval(timer))
      // Without this, a loop that never turned would show no delay.
      tick()
      trial.record({ delays: delaysOf(lateness) })
      return done
    })
  return {
    name,
    title: `Loop delay: ${title}`,
    only: ['rockery'],
    run: (trial) => run({ ...trial, time: watched(trial) }),
  }
}

/**
 * One task at a time, with a pause before each so that the worker is idle.
 * @param {Trial<Queue>} trial
 */
async function addToHandler({ subject, time, record, settings }) {
  const payloads = makePayloads(Math.min(settings.tasks, 1000))
  /** @type {(arrival: { data: string, at: number }) => void} */
  let arrive
  await subject.work((data) => arrive({ data, at: performance.now() }))

  const send = async (/** @type {string} */ payload) => {
    await sleep(1)
    /** @type {Promise<Parameters<typeof arrive>[0]>} */
    const arrival = new Promise((resolve) => (arrive = resolve))
    const started = performance.now()
    await subject.add(payload)
    const { data, at } = await arrival
    assert.equal(data, payload, 'Wrong payload')
    return at - started
  }
  for (const payload of payloads.slice(0, WARM_UP_TASKS)) await send(payload)
  /** @type {number[]} */
  const times = []
  await time({ operations: payloads.length }, async (more) => {
    while (more(times.length)) times.push(await send(payloads[times.length]))
    return times.length
  })
  record({ delays: delaysOf(times) })
}
