// The workloads that read and write a full store. A key that has been written n times holds the value of the key n after
// it, so each read is checked against the latest write.
import assert from 'node:assert/strict'
import { anyIndex, fingerprint, fingerprintAt, keyAt, scatter, valueAt, zipfianIndexes } from '../data.js'
import { checkStored } from './fills.js'
import { warmUp } from './reads.js'

/** @import { Found, Store, Trial, Workload } from '../types.js' */

const CHECKED = 2000

/** @type {Workload<Required<Store>>[]} */
export const mixedWorkloads = [
  { name: 'transaction', title: 'Read-modify-write transactions', loaded: 'writes', run: transact },
  { name: 'ycsb-a', title: 'YCSB A: 50% reads', loaded: 'writes', run: (trial) => ycsb(trial, 50) },
  { name: 'ycsb-b', title: 'YCSB B: 95% reads', loaded: 'writes', run: (trial) => ycsb(trial, 95) },
  { name: 'ycsb-c', title: 'YCSB C: 100% reads', loaded: 'reads', run: (trial) => ycsb(trial, 100) },
]

/** @param {Trial<Required<Store>>} trial */
async function transact(trial) {
  const { subject, time, settings } = trial
  const writes = new Uint8Array(settings.keys)
  let index = 0
  const change = (/** @type {Found} */ value) => {
    if (fingerprint(value) !== fingerprintAt(index + writes[index])) assert.fail(`Wrong value at ${keyAt(index)}`)
    return valueAt(index + writes[index] + 1)
  }
  await warmUp(trial)
  const done = await time({ operations: settings.keys }, async (more) => {
    let turn = 0
    for (; more(turn); turn++) {
      index = anyIndex(turn, settings.keys)
      const result = subject.update(keyAt(index), change)
      if (result instanceof Promise) await result
      writes[index]++
    }
    return turn
  })
  const last = Array.from({ length: Math.min(done, CHECKED) }, (_, back) => anyIndex(done - 1 - back, settings.keys))
  await checkStored(subject, last, (index) => valueAt(index + writes[index]))
}

/**
 * @param {Trial<Store>} trial
 * @param {number} reads Out of a hundred operations. The others replace a value.
 */
async function ycsb(trial, reads) {
  const { subject, time, settings } = trial
  const indexes = zipfianIndexes(settings.keys, settings.keys)
  // It wraps at 256, for the writer and the checks alike.
  const writes = new Uint8Array(settings.keys)
  await warmUp(trial)
  const done = await time({ operations: indexes.length }, async (more) => {
    let turn = 0
    for (; more(turn); turn++) {
      const index = indexes[turn]
      if ((scatter(turn) >>> 1) % 100 < reads) {
        const result = subject.get(keyAt(index))
        const value = result instanceof Promise ? await result : result
        if (fingerprint(value) !== fingerprintAt(index + writes[index])) assert.fail(`Wrong value at ${keyAt(index)}`)
      } else {
        writes[index]++
        const result = subject.put(keyAt(index), valueAt(index + writes[index]))
        if (result instanceof Promise) await result
      }
    }
    return turn
  })
  await checkStored(subject, indexes.subarray(0, done).subarray(-CHECKED), (index) => valueAt(index + writes[index]))
}
