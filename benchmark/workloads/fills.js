// The workloads that write to an empty store. Each reads back what it wrote, so a fast lost write is a failure.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { anyIndex, keyAt, valueAt } from '../data.js'

/** @import { More, Put, Store, Trial, Workload } from '../types.js' */
/** @typedef {Required<Store>} FullStore A contender that lacks a method is not given the workload. */
/** @typedef {(store: FullStore, more: More) => Promise<number>} Writer */

const BATCH = 1000
// A fill has longer than other phases, so that it meets flushes and compactions.
export const FILL_TIME = 2.5
const CHECKED = 5000

/** @type {Workload<FullStore>[]} */
export const fillWorkloads = [
  { name: 'load', title: 'Load every key', once: true, run: load },
  { name: 'put', title: 'Put, one at a time', run: (trial) => fill(trial, putEach) },
  { name: 'put-concurrent', title: '1,000 puts in flight', run: (trial) => fill(trial, putConcurrently) },
  { name: 'batch', title: 'Batches of 1,000', run: (trial) => fill(trial, putBatches) },
  {
    name: 'put-fsync',
    title: 'Fsynced puts, 100 in flight',
    durable: true,
    run: (trial) => fill(trial, putDurably, 1),
  },
]

/** @type {Writer} */
export async function putEach(store, more) {
  let index = 0
  for (; more(index); index++) {
    const result = store.put(keyAt(index), valueAt(index))
    if (result instanceof Promise) await result
  }
  return index
}

/** @type {Writer} */
export const putConcurrently = (store, more) => inFlight(1000, store.putConcurrent, more)

/** @type {Writer} */
const putDurably = (store, more) => inFlight(100, store.putDurable, more)

/**
 * @param {number} callers
 * @param {Store['put']} put
 * @param {More} more
 */
async function inFlight(callers, put, more) {
  let next = 0
  const caller = async () => {
    while (more(next)) await put(keyAt(next), valueAt(next++))
  }
  await Promise.all(Array.from({ length: callers }, caller))
  return next
}

/** @type {Writer} */
export async function putBatches(store, more) {
  let index = 0
  while (more(index)) {
    /** @type {Put[]} */
    const puts = []
    do puts.push({ type: 'put', key: keyAt(index), value: valueAt(index) })
    while (++index % BATCH !== 0 && more(index))
    await store.batch(puts)
  }
  return index
}

/**
 * @param {Trial<FullStore>} trial
 * @param {Writer} write
 * @param {number} [span] How many times `--seconds` it may take.
 */
export async function fill({ subject, time, settings }, write, span = FILL_TIME) {
  const bounds = { operations: settings.keys, seconds: span * settings.seconds }
  const written = await time(bounds, (more) => write(subject, more))
  const step = Math.ceil(written / CHECKED)
  const indexes = Array.from({ length: Math.ceil(written / step) }, (_, turn) => written - 1 - turn * step)
  await checkStored(subject, indexes, valueAt)
}

/**
 * Compares every byte.
 * @param {Store} store
 * @param {number[] | Uint32Array} indexes
 * @param {(index: number) => Buffer} expected
 */
export async function checkStored(store, indexes, expected) {
  for (let start = 0; start < indexes.length; start += 100) {
    const some = [...indexes.slice(start, start + 100)]
    const values = await store.getMany(some.map(keyAt))
    for (const [at, index] of some.entries()) {
      if (!values[at]?.equals(expected(index))) assert.fail(`Wrong value at ${keyAt(index)}`)
    }
  }
}

/**
 * Leaves a full store with no log to replay and no compaction owed, so that the first reader finds what the last does.
 * @param {Trial<FullStore>} trial
 */
async function load(trial) {
  await fill(trial, putBatches, Infinity)
  await idle()
  const store = await trial.reopen()
  // LevelDB and Rockery merge files that reads keep probing in vain, so a store in use is one that has been read.
  const { keys, seconds } = trial.settings
  for (let turn = 0, end = performance.now() + 4000 * seconds; performance.now() < end;) {
    await checkStored(
      store,
      Array.from({ length: 100 }, () => anyIndex(turn++, keys)),
      valueAt,
    )
  }
  await idle()
}

/** Waits until the process's other threads have nothing to do, or for a minute. */
async function idle() {
  for (let turn = 0; turn < 600; turn++) {
    const before = process.cpuUsage()
    await sleep(100)
    const { user, system } = process.cpuUsage(before)
    if (user + system < 3000) return
  }
}
