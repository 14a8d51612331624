// This thread's copies of the hottest values. A read of one costs no call of the addon.
//
// The addon names a value that it has found in its own cache. The copy then counts for as long as the stamps of its key
// and its family, which any thread's writes raise, are no later than its tick: see `crates/store/src/versions.rs`.
//
//   entry = tick:f64  slot:i32  family:i32  keyLength:i32  valueLength:i32  key  value       each padded to 8 bytes
import { type Bytes, EMPTY, scratch, scratchStart, writeBytes } from './bytes.js'
import { addon, native } from './native.js'

/** When the entries fill this, all are dropped. Those that are still hot return with their next read. */
const ARENA_BYTES = 2 << 20
const CELLS = 1 << 14
const PROBES = 4
const LONGEST_KEY = 256

/** As in `versions.rs`. */
const KEY_SLOTS = 1 << 16
const FAMILY_SLOTS = 256

/** The places of an entry's fields, in words of 4 bytes. */
const SLOT = 2
const FAMILY = 3
const KEY_LENGTH = 4
const VALUE_LENGTH = 5
const KEY = 6

const keyWords = new Int32Array(scratch.buffer, 0, LONGEST_KEY / 4 + 1)
/** Where the addon leaves the tick and the slot of a hot value: the end of the scratch buffer. */
const proof = new Float64Array(scratch.buffer, scratch.length - 16, 2)

const padded = (bytes: number): number => (bytes + 7) & ~7

export class HotValues {
  /** What `find` has just found. It is only lent. */
  value: Buffer = EMPTY
  hits = 0
  readonly #bytes = Buffer.allocUnsafeSlow(ARENA_BYTES)
  readonly #words = new Int32Array(this.#bytes.buffer)
  readonly #ticks = new Float64Array(this.#bytes.buffer)
  /** The word at which each entry starts, by the hash of its key, or 0. */
  readonly #cells = new Int32Array(CELLS)
  /** The value of each cell, from its first use. Making a view costs more than copying a small value. */
  readonly #values: (Buffer | undefined)[] = Array.from({ length: CELLS })
  /** The low and the high half of each stamp. */
  readonly #stamps: Uint32Array
  #used = 8
  /** Where the key that `find` has just missed belongs, or -1. */
  #vacancy = -1

  private constructor(stamps: ArrayBuffer) {
    this.#stamps = new Uint32Array(stamps)
  }

  /** Gives `null` in a runtime that cannot share the stamps. */
  static of(handle: number): HotValues | null {
    const stamps = native(() => addon.stamps(handle))
    return stamps?.byteLength === 8 * (KEY_SLOTS + FAMILY_SLOTS) ? new HotValues(stamps) : null
  }

  /** Looks for the key that lies at the start of the scratch buffer. */
  find(family: number, length: number): boolean {
    this.#vacancy = -1
    if (length > LONGEST_KEY) return false
    const count = (length + 3) >> 2
    for (let at = length; at & 3; at++) scratch[at] = 0
    let hash = family
    for (let word = 0; word < count; word++) {
      hash = Math.imul(hash ^ keyWords[word], 0x9e3779b1)
      hash ^= hash >>> 16
    }
    const words = this.#words
    for (let probe = 0; probe < PROBES; probe++) {
      const cell = (this.#vacancy = (hash + probe) & (CELLS - 1))
      const entry = this.#cells[cell]
      if (entry === 0) return false
      if (words[entry + KEY_LENGTH] !== length || words[entry + FAMILY] !== family) continue
      let word = 0
      while (word < count && words[entry + KEY + word] === keyWords[word]) word++
      if (word < count) continue
      if (!this.#isCurrent(entry)) return false
      const start = (entry + KEY) * 4 + padded(length)
      this.value = this.#values[cell] ??= this.#bytes.subarray(start, start + words[entry + VALUE_LENGTH])
      this.hits++
      return true
    }
    return false
  }

  /** Keeps the value in the scratch buffer, which the addon has given for the key that `find` has just missed. */
  keep(family: number, key: Bytes, keyLength: number, valueLength: number): void {
    if (this.#vacancy < 0) return
    const size = KEY * 4 + padded(keyLength) + padded(valueLength)
    if (this.#used + size > ARENA_BYTES) {
      this.#cells.fill(0)
      this.#used = 8
      return
    }
    const entry = this.#used >> 2
    const words = this.#words
    this.#ticks[entry >> 1] = proof[0]
    words[entry + SLOT] = proof[1]
    words[entry + FAMILY] = family
    words[entry + KEY_LENGTH] = keyLength
    words[entry + VALUE_LENGTH] = valueLength
    if (keyLength > 0) words[entry + KEY + ((keyLength - 1) >> 2)] = 0
    writeBytes(this.#bytes, (entry + KEY) * 4, key)
    this.#bytes.set(scratchStart(valueLength), (entry + KEY) * 4 + padded(keyLength))
    this.#cells[this.#vacancy] = entry
    this.#values[this.#vacancy] = undefined
    this.#used += size
  }

  #isCurrent(entry: number): boolean {
    const stamps = this.#stamps
    const tick = this.#ticks[entry >> 1]
    const key = 2 * this.#words[entry + SLOT]
    const family = 2 * (KEY_SLOTS + (this.#words[entry + FAMILY] & (FAMILY_SLOTS - 1)))
    // The one atomic load keeps the compiler from taking the others out of a caller's loop.
    if (Atomics.load(stamps, key) + stamps[key + 1] * 2 ** 32 > tick) return false
    return stamps[family] + stamps[family + 1] * 2 ** 32 <= tick
  }
}
