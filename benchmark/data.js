// The keys, values and payloads: the same in every run. rocksdb-alone.rs makes the same keys and values.

export const VALUE_SIZE = 200
// A prime, so that no stride through the keys meets the same few values.
const DISTINCT_VALUES = 10_007
const HEX = Uint8Array.from(Buffer.from('0123456789abcdef'))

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
 * A key of 16 characters: the scattered index, then the index, in hexadecimal. Making one is quicker than fetching it
 * from a list of a million, and adds nothing to the peak memory.
 * @param {number} n
 */
export function keyAt(n) {
  const s = scatter(n)
  // prettier-ignore
  return String.fromCharCode(
    HEX[s >>> 28], HEX[(s >>> 24) & 15], HEX[(s >>> 20) & 15], HEX[(s >>> 16) & 15],
    HEX[(s >>> 12) & 15], HEX[(s >>> 8) & 15], HEX[(s >>> 4) & 15], HEX[s & 15],
    HEX[n >>> 28], HEX[(n >>> 24) & 15], HEX[(n >>> 20) & 15], HEX[(n >>> 16) & 15],
    HEX[(n >>> 12) & 15], HEX[(n >>> 8) & 15], HEX[(n >>> 4) & 15], HEX[n & 15],
  )
}

/**
 * Gives the value for each index: random bytes, twice over. Like those of RocksDB's db_bench, they compress to about half.
 * @param {number} size A multiple of 8.
 * @returns {(index: number) => Buffer}
 */
export function valuesOf(size) {
  const all = Buffer.alloc(DISTINCT_VALUES * size)
  const values = Array.from({ length: DISTINCT_VALUES }, (_, index) => {
    const value = all.subarray(index * size, (index + 1) * size)
    for (let at = 0; at < size / 2; at += 4) value.writeUInt32LE(scatter(index * size + at + 1), at)
    value.copyWithin(size / 2, 0, size / 2)
    return value
  })
  return (index) => values[index % DISTINCT_VALUES]
}

export const valueAt = valuesOf(VALUE_SIZE)

/**
 * Enough of a value to tell it from others, at a cost too small to blur a timing.
 * @param {Buffer | null | undefined} value
 */
export const fingerprint = (value) => (value ? (value.length << 16) | (value[0] << 8) | value[VALUE_SIZE - 1] : -1)

const fingerprints = Int32Array.from({ length: DISTINCT_VALUES }, (_, index) => fingerprint(valueAt(index)))

/** @param {number} index */
export const fingerprintAt = (index) => fingerprints[index % DISTINCT_VALUES]

/**
 * Strings of 200 characters, each starting with its index.
 * @param {number} count
 */
export function makePayloads(count) {
  const bytes = Buffer.alloc(VALUE_SIZE)
  return Array.from({ length: count }, (_, index) => {
    bytes.write(`${index} ${valueAt(index).toString('base64')}`)
    return bytes.toString()
  })
}

/**
 * The index that a uniform reader picks in its turn.
 * @param {number} turn
 * @param {number} among
 */
export const anyIndex = (turn, among) => (scatter(~turn) >>> 1) % among

/**
 * Indexes as YCSB picks them: Zipfian with the constant 0.99, and the popular ones scattered. The formula is from Gray
 * and others, "Quickly Generating Billion-Record Synthetic Databases".
 * @param {number} count
 * @param {number} among
 */
export function zipfianIndexes(count, among) {
  const theta = 0.99
  let zeta = 0
  for (let rank = 1; rank <= among; rank++) zeta += rank ** -theta
  const firstTwo = 1 + 2 ** -theta
  const eta = (1 - (2 / among) ** (1 - theta)) / (1 - firstTwo / zeta)
  return new Uint32Array(count).map((_, turn) => {
    const u = scatter(~turn) / 2 ** 32
    const rank = u * zeta < firstTwo ? Math.floor(u * zeta) : among * (eta * u - eta + 1) ** (1 / (1 - theta))
    return scatter(Math.floor(rank) + 1) % among
  })
}
