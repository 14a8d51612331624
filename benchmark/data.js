// The keys, values and payloads: the same in every run, and made before the clock starts.
import { createHash } from 'node:crypto'

export const VALUE_SIZE = 200
// A prime, so that no stride through the keys meets the same few values.
const DISTINCT_VALUES = 10_007

/**
 * Scatters 32-bit integers, one to one (MurmurHash3's finalizer).
 * @param {number} n
 */
export function scatter(n) {
  n = Math.imul(n ^ (n >>> 16), 0x85ebca6b)
  n = Math.imul(n ^ (n >>> 13), 0xc2b2ae35)
  return (n ^ (n >>> 16)) >>> 0
}

/**
 * Keys of 16 characters in random order: the scattered index, then the index, in hexadecimal.
 * @param {number} count
 */
export function makeKeys(count) {
  const bytes = Buffer.alloc(8)
  return Array.from({ length: count }, (_, index) => {
    bytes.writeUInt32BE(scatter(index), 0)
    bytes.writeUInt32BE(index, 4)
    return bytes.toString('hex')
  })
}

/** @param {string} key */
export const indexOfKey = (key) => parseInt(key.slice(8), 16)

// Random bytes, twice over: like those of RocksDB's db_bench, they compress to about half.
const values = Array.from({ length: DISTINCT_VALUES }, (_, index) => {
  const half = createHash('shake128', { outputLength: VALUE_SIZE / 2 })
    .update(`${index}`)
    .digest()
  return Buffer.concat([half, half])
})

/** @param {number} index A key's index. */
export const valueAt = (index) => values[index % DISTINCT_VALUES]

/**
 * Enough of a value to tell it from others, at a cost too small to blur a timing.
 * @param {Buffer | undefined} value
 */
export const fingerprint = (value) => (value ? value.length + value[0] * 256 + value[VALUE_SIZE - 1] : NaN)

/**
 * Strings of 200 characters, each starting with its index.
 * @param {number} count
 */
export function makePayloads(count) {
  return Array.from({ length: count }, (_, index) => {
    const bytes = Buffer.from(valueAt(index).toString('base64').slice(0, VALUE_SIZE))
    bytes.write(`${index} `)
    return bytes.toString()
  })
}

/**
 * @template T
 * @param {T[]} items
 * @param {number} size
 */
export function* inBatches(items, size) {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size)
}
