// Whether a database slows down or takes more memory as it grows. The data is made on the fly.
import assert from 'node:assert/strict'
import { anyIndex, keyAt, scatter, valueAt, valuesOf } from '../data.js'
import { sizeOf } from '../folders.js'

/** @import { Queue, Sample, Stage, Store, Trial, Workload } from '../types.js' */

const BATCH = 1000
/** Of 50 million, these are 1, 10 and 50 million. */
const STAGES = [1 / 50, 1 / 5, 1]
const POINTS = 200
/** How many entries are read at each stage, at most. */
const READS = 200_000

/** @type {Workload<Queue>} */
export const eventGrowth = {
  name: 'grow-events',
  title: 'Events of 50 to 350 bytes',
  once: true,
  only: ['rockery'],
  run: growEvents,
}

/** @type {Workload<Store>} */
export const valueGrowth = {
  name: 'grow-values',
  title: 'Values of 1 kB',
  once: true,
  only: ['rockery'],
  run: growValues,
}

/**
 * Adds 1,000 a call. At each stage a worker takes the oldest few, and the rest go on waiting.
 * @param {Trial<Queue>} trial
 */
async function growEvents(trial) {
  const texts = Array.from({ length: 10_007 }, (_, index) => {
    const text = Buffer.concat([valueAt(index), valueAt(index + 1)]).toString('base64')
    return text.slice(0, 50 + (scatter(index) % 301))
  })
  let handled = 0
  let wrong = 0
  const handle = (/** @type {string} */ data) => void (data === texts[handled++ % texts.length] || wrong++)
  await grow(trial, trial.settings.events, {
    async write(queue, from, to) {
      for (let start = from; start < to; start += BATCH) {
        const length = Math.min(BATCH, to - start)
        await queue.addMany(Array.from({ length }, (_, at) => texts[(start + at) % texts.length]))
      }
    },
    async read(queue, reads, count) {
      const before = handled
      await queue.drain(reads, 100, handle)
      assert.equal(wrong, 0, 'Wrong events, or in the wrong order')
      assert.equal(await queue.waiting(), count - handled, 'Events are missing')
      return handled - before
    },
  })
}

/**
 * Awaits one put at a time, in random key order. At each stage it gets keys picked at random, one at a time.
 * @param {Trial<Store>} trial
 */
async function growValues(trial) {
  const largeValueAt = valuesOf(1000)
  await grow(trial, trial.settings.values, {
    async write(store, from, to) {
      for (let index = from; index < to; index++) await store.put(keyAt(index), largeValueAt(index))
    },
    async read(store, reads, count) {
      for (let turn = 0; turn < reads; turn++) {
        const index = anyIndex(turn, count)
        if (!(await store.get(keyAt(index)))?.equals(largeValueAt(index))) assert.fail(`Wrong value at ${keyAt(index)}`)
      }
      return reads
    },
  })
}

/**
 * Writes up to each stage, then opens the database again and reads from it.
 * @template T
 * @param {Trial<T>} trial
 * @param {number} total
 * @param {object} steps
 * @param {(subject: T, from: number, to: number) => Promise<void>} steps.write
 * @param {(subject: T, reads: number, count: number) => Promise<number>} steps.read Gives how many it read.
 */
async function grow({ subject, reopen, time, record, place }, total, { write, read }) {
  /** @type {Stage[]} */
  const stages = []
  /** @type {NonNullable<Sample['timeline']>} */
  const timeline = []
  const began = performance.now()
  const secondsSince = (/** @type {number} */ moment) => (performance.now() - moment) / 1000
  let count = 0
  const sample = () => timeline.push({ seconds: secondsSince(began), count, memory: process.memoryUsage.rss() })

  await time({ operations: total }, async () => {
    sample()
    for (const goal of new Set(STAGES.map((share) => Math.ceil(share * total)))) {
      const [from, firstPoint, writing] = [count, timeline.length, performance.now()]
      while (count < goal) {
        const to = Math.min(goal, count + Math.ceil(total / POINTS))
        await write(subject, count, to)
        count = to
        sample()
      }
      const writeRate = (count - from) / secondsSince(writing)

      const opening = performance.now()
      subject = await reopen()
      const openTime = 1000 * secondsSince(opening)

      const reading = performance.now()
      const readRate = (await read(subject, Math.min(READS, count - from), count)) / secondsSince(reading)
      sample()
      const memory = Math.max(...timeline.slice(firstPoint).map((point) => point.memory))
      stages.push({ count, writeRate, readRate, openTime, memory, diskSize: sizeOf(place) })
    }
    return total
  })
  record({ stages, timeline })
}
