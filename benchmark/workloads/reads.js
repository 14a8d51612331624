// The workloads that only read a full store. Each checks every answer, so a fast wrong one is a failure.
import assert from 'node:assert/strict'
import { anyIndex, fingerprint, fingerprintAt, keyAt, scatter, valueAt } from '../data.js'
import { checkStored } from './fills.js'

/** @import { Store, Trial, Workload } from '../types.js' */

const HOT_KEYS = 1000
const MULTI_GET = 100
const ROWS_A_PREFIX = 15

/** @type {Workload<Store>[]} */
export const readWorkloads = [
  { name: 'scan', title: 'Scan', loaded: 'reads', run: scan },
  { name: 'get-hot', title: 'Get, 1,000 hot keys', loaded: 'reads', run: getHot },
  { name: 'get', title: 'Get, any key', loaded: 'reads', run: (trial) => warmUp(trial).then(() => getAny(trial, 1)) },
  { name: 'get-cold', title: 'Get, any key, cold cache', loaded: 'reads', run: (trial) => getAny(trial, 0.1) },
  { name: 'multi-get', title: 'multiGet of 100 (keys)', loaded: 'reads', run: multiGet },
  { name: 'prefix', title: 'Short prefix scans', loaded: 'reads', run: scanPrefixes },
]

/**
 * Reads one key in eight, evenly spaced in key order, which touches nearly every block or page.
 * @param {Trial<Store>} trial
 */
export async function warmUp({ subject, settings }) {
  const indexes = new Uint32Array(Math.ceil(settings.keys / 8))
  for (let index = 0; index < settings.keys; index++) {
    indexes[Math.floor((scatter(index) / 2 ** 32) * indexes.length)] = index
  }
  await checkStored(subject, indexes, valueAt)
}

/** @param {Trial<Store>} trial */
async function scan({ subject, time, settings }) {
  let sum = 0
  await time({ operations: settings.keys }, async () => {
    await subject.scan((key, value) => void (sum = (sum + key.charCodeAt(15) + fingerprint(value)) | 0))
    return settings.keys
  })
  for (let index = 0; index < settings.keys; index++) {
    sum = (sum - keyAt(index).charCodeAt(15) - fingerprintAt(index)) | 0
  }
  assert.equal(sum, 0, 'Wrong entries in the scan')
}

/** @param {Trial<Store>} trial */
async function getHot(trial) {
  const keys = Array.from({ length: Math.min(HOT_KEYS, trial.settings.keys) }, (_, index) => keyAt(index))
  await gets(trial, 3 * trial.settings.keys, keys.length, (index) => keys[index])
}

/**
 * @param {Trial<Store>} trial
 * @param {number} share How many gets there are for each key.
 */
const getAny = (trial, share) => gets(trial, Math.ceil(share * trial.settings.keys), trial.settings.keys, keyAt)

/**
 * @param {Trial<Store>} trial
 * @param {number} operations
 * @param {number} among
 * @param {(index: number) => string} keyOf
 */
async function gets({ subject, time }, operations, among, keyOf) {
  await time({ operations }, async (more) => {
    let turn = 0
    for (; more(turn); turn++) {
      const index = anyIndex(turn, among)
      const result = subject.get(keyOf(index))
      const value = result instanceof Promise ? await result : result
      if (fingerprint(value) !== fingerprintAt(index)) assert.fail(`Wrong value at ${keyOf(index)}`)
    }
    return turn
  })
}

/** @param {Trial<Store>} trial */
async function multiGet(trial) {
  const { subject, time, settings } = trial
  await warmUp(trial)
  await time({ operations: settings.keys }, async (more) => {
    let turn = 0
    for (; more(turn); turn += MULTI_GET) {
      const keys = []
      for (let at = 0; at < MULTI_GET; at++) keys.push(keyAt(anyIndex(turn + at, settings.keys)))
      const values = await subject.getMany(keys)
      for (let at = 0; at < MULTI_GET; at++) {
        const expected = fingerprintAt(anyIndex(turn + at, settings.keys))
        if (fingerprint(values[at]) !== expected) assert.fail(`Wrong value at ${keys[at]}`)
      }
    }
    return turn
  })
}

/** @param {Trial<Store>} trial */
async function scanPrefixes(trial) {
  const { subject, time, settings } = trial
  const digits = Math.max(1, Math.round(Math.log2(settings.keys / ROWS_A_PREFIX) / 4))
  const sums = new Int32Array(16 ** digits)
  for (let index = 0; index < settings.keys; index++) {
    sums[scatter(index) >>> (32 - 4 * digits)] += keyAt(index).charCodeAt(15) + fingerprintAt(index)
  }
  let sum = 0
  /** @type {Parameters<Store['scan']>[0]} */
  const visit = (key, value) => void (sum = (sum + key.charCodeAt(15) + fingerprint(value)) | 0)
  await warmUp(trial)
  await time({ operations: Math.ceil(settings.keys / 5) }, async (more) => {
    let turn = 0
    for (; more(turn); turn++) {
      const pick = anyIndex(turn, sums.length)
      const prefix = pick.toString(16).padStart(digits, '0')
      sum = 0
      const result = subject.scanPrefix(prefix, visit)
      if (result instanceof Promise) await result
      if (sum !== sums[pick]) assert.fail(`Wrong entries under ${prefix}`)
    }
    return turn
  })
}
