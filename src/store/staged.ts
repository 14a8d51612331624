// A transaction's own writes, as its reads must see them.
import { ABSENT, type Found } from './addon.js'
import { show } from './arguments.js'
import { readDeadline, type StoredOperation } from './batch.js'
import { type Bytes, copyOf, EMPTY, keyBuffer, Packer, scratch, shared } from './bytes.js'
import { RockeryError } from './errors.js'
import type { FamilyInfo } from './handle.js'
import type { Span } from './range.js'
import { type Overlay, readLength, ROW_HEADER, type Start } from './rows.js'

/** What has been staged for one key. It never changes, so a cursor can keep it. */
class Change {
  constructor(
    readonly family: FamilyInfo,
    readonly key: Buffer,
    /** A value; `null` after a delete; `undefined` if there are only merges into what is stored. */
    readonly base: Buffer | null | undefined,
    readonly operands: readonly Buffer[],
  ) {}

  get needsStored(): boolean {
    return this.base === undefined
  }

  /** The key's value, in a buffer of its own, given what is stored. */
  apply(stored: Found): Buffer | typeof ABSENT {
    const storedValue = typeof stored !== 'number' ? stored : stored === ABSENT ? null : scratch.subarray(0, stored)
    let value = this.base === undefined ? storedValue : this.base
    for (const operand of this.operands) value = merge(this.family, value, operand)
    if (value === null || (this.family.ttl !== null && readDeadline(value, value.length) <= Date.now())) return ABSENT
    return copyOf(value, 0, value.length)
  }
}

/** The same as RocksDB's operators. */
function merge(family: FamilyInfo, value: Buffer | null, operand: Buffer): Buffer {
  switch (family.merge?.operator) {
    case 'add': {
      const sum = Buffer.allocUnsafe(8)
      sum.writeBigInt64LE(
        BigInt.asIntN(64, (value?.length === 8 ? value.readBigInt64LE() : 0n) + operand.readBigInt64LE()),
      )
      return sum
    }
    case 'max':
      return value && value.compare(operand) > 0 ? value : operand
    case 'append':
      return value ? Buffer.concat([value, Buffer.from(family.merge.separator), operand]) : operand
    default: {
      const message = `A transaction cannot read its own merges into ${show(family.name)}, whose operator is not ours.`
      throw new RockeryError('UNSUPPORTED', message)
    }
  }
}

/** The staged writes to one family. */
export class Staged {
  readonly #changes = new Map<string, Change>()

  constructor(readonly family: FamilyInfo) {}

  add({ type, key, value }: StoredOperation): void {
    const name = key.toString('latin1')
    let change = new Change(this.family, key, type === 'put' ? value : null, [])
    if (type === 'merge') {
      const { base, operands = [] } = this.#changes.get(name) ?? {}
      // Our operators are associative, so any number of operands folds into one.
      const isOurs = operands.length > 0 && this.family.merge?.operator !== 'other'
      change = new Change(this.family, key, base, [isOurs ? merge(this.family, operands[0], value) : value])
    }
    this.#changes.set(name, change)
  }

  find(key: Bytes): Change | undefined {
    return this.#changes.get(keyBuffer(key).toString('latin1'))
  }

  /** Shows a cursor the changes that lie in its range, as they are now. */
  overlay({ lower, upper }: Span, reverse: boolean, values: boolean): Overlay | undefined {
    const order = (a: Buffer, b: Buffer): number => (reverse ? b.compare(a) : a.compare(b))
    const changes = [...this.#changes.values()]
      .filter(({ key }) => key.compare(lower) >= 0 && (!upper || key.compare(upper) < 0))
      .toSorted((a, b) => order(a.key, b.key))
    if (changes.length === 0) return undefined

    /** The index of the first change that a fetch from `start` covers. */
    const firstFrom = ({ key, after }: Start): number => {
      let [low, high] = [0, key ? changes.length : 0]
      while (low < high) {
        const middle = (low + high) >>> 1
        if (order(changes[middle].key, key!) < Number(after)) low = middle + 1
        else high = middle
      }
      return low
    }

    return ({ bytes, end, next }, start) => {
      const merged = new Packer()
      const add = (key: Buffer, value: Buffer | typeof ABSENT): void => {
        if (value !== ABSENT) appendRow(merged, key, values ? value : EMPTY)
      }
      let index = firstFrom(start)
      const stop = next ? firstFrom(next) : changes.length
      for (let at = 0; at < end;) {
        const valueStart = at + ROW_HEADER + readLength(bytes, at)
        const key = bytes.subarray(at + ROW_HEADER, valueStart)
        const value = bytes.subarray(valueStart, (at = valueStart + readLength(bytes, at + 4)))
        for (; index < stop && order(changes[index].key, key) < 0; index++)
          add(changes[index].key, changes[index].apply(ABSENT))
        add(key, index < stop && key.equals(changes[index].key) ? changes[index++].apply(value) : value)
      }
      for (; index < stop; index++) add(changes[index].key, changes[index].apply(ABSENT))
      return { bytes: shared(merged.buffer), end: merged.length, next }
    }
  }
}

function appendRow(rows: Packer, key: Buffer, value: Buffer): void {
  const buffer = rows.reserve(ROW_HEADER + key.length + value.length)
  let at = buffer.writeUInt32LE(value.length, buffer.writeUInt32LE(key.length, rows.length))
  at += key.copy(buffer, at)
  rows.length = at + value.copy(buffer, at)
}
