// The store's workloads. Each checks what was read or written, so a fast wrong answer is a failure.
import assert from 'node:assert/strict'
import { fingerprint, indexOfKey, makeKeys, scatter, valueAt } from '../data.js'

/** @import { Store, Trial, Workload } from '../types.js' */
/** @typedef {Required<Store>} FullStore The runner has checked the method that a workload `needs`. */

const BATCH = 1000
const IN_FLIGHT = 1000
const HOT_KEYS = 1000

/** @type {Workload<FullStore>[]} */
export const storeWorkloads = [
  { name: 'put', title: 'Put, one at a time', needs: 'put', run: (trial) => writes(trial, putEach) },
  {
    name: 'put-concurrent',
    title: '1,000 puts in flight',
    needs: 'putConcurrent',
    run: (trial) => writes(trial, putConcurrently),
  },
  { name: 'batch', title: 'Batches of 1,000', run: (trial) => writes(trial, putBatches) },
  { name: 'scan', title: 'Scan', run: scan },
  { name: 'get', title: 'Get, any key', needs: 'get', run: (trial) => gets(trial, Infinity) },
  { name: 'get-hot', title: 'Get, 1,000 hot keys', needs: 'get', run: (trial) => gets(trial, HOT_KEYS) },
]

/** @typedef {(store: FullStore, keys: string[]) => Promise<void>} Writer */

/** @type {Writer} */
async function putEach(store, keys) {
  for (let index = 0; index < keys.length; index++) {
    const result = store.put(keys[index], valueAt(index))
    if (result instanceof Promise) await result
  }
}

/** @type {Writer} */
async function putConcurrently(store, keys) {
  let next = 0
  const caller = async () => {
    for (let index = next++; index < keys.length; index = next++) await store.putConcurrent(keys[index], valueAt(index))
  }
  await Promise.all(Array.from({ length: IN_FLIGHT }, caller))
}

/** @type {Writer} */
async function putBatches(store, keys) {
  for (let start = 0; start < keys.length; start += BATCH) {
    await store.batch(keys.slice(start, start + BATCH).map((key, offset) => ({ key, value: valueAt(start + offset) })))
  }
}

/**
 * @param {Trial<FullStore>} trial
 * @param {Writer} write
 */
async function writes({ open, time, settings }, write) {
  const keys = makeKeys(settings.keys)
  const store = await open()
  await time(keys.length, () => write(store, keys))

  let count = 0
  let previous = ''
  await store.scan((key, value) => {
    const index = indexOfKey(key)
    if (key <= previous || key !== keys[index] || !valueAt(index).equals(value)) assert.fail(`Wrong entry at ${key}`)
    previous = key
    count++
  })
  assert.equal(count, keys.length, 'Entries are missing')
}

/**
 * Gives a full store, reopened so that no contender reads from its write buffers.
 * @param {Trial<FullStore>} trial
 */
async function loaded({ open, settings }) {
  const keys = makeKeys(settings.keys)
  await putBatches(await open(), keys)
  return { keys, store: await open() }
}

/** @param {Trial<FullStore>} trial */
async function scan(trial) {
  const { keys, store } = await loaded(trial)
  let sum = 0
  await trial.time(keys.length, async () => store.scan((key, value) => (sum += key.length + fingerprint(value))))
  const expected = keys.reduce((total, key, index) => total + key.length + fingerprint(valueAt(index)), 0)
  assert.equal(sum, expected, 'The scan gave wrong entries')
}

/**
 * @param {Trial<FullStore>} trial
 * @param {number} among How many of the keys are read.
 */
async function gets(trial, among) {
  const { keys, store } = await loaded(trial)
  const picks = Uint32Array.from(keys, (_, turn) => scatter(~turn) % Math.min(among, keys.length))
  const expected = Uint32Array.from(picks, (index) => fingerprint(valueAt(index)))
  await trial.time(picks.length, async () => {
    for (let turn = 0; turn < picks.length; turn++) {
      const result = store.get(keys[picks[turn]])
      const value = result instanceof Promise ? await result : result
      if (fingerprint(value) !== expected[turn]) assert.fail(`Wrong value at ${keys[picks[turn]]}`)
    }
  })
}
