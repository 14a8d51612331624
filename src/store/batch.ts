// Operations in RocksDB's write batch format, without its header. `crates/store/src/batch.rs` checks them.
//
//   record = tag  [family:varint]  key:bytes  [value:bytes]
//   bytes  = length:varint  byte*
//
// A varint may be padded, since the length of a string is known only once it has been written.
// In a family whose keys expire, a value ends with its deadline: u64le, milliseconds since 1970, 0 for never.
import { show } from './arguments.js'
import { type Bytes, keyBuffer, Packer, roomFor, writeBytes } from './bytes.js'
import { RockeryError } from './errors.js'
import type { FamilyInfo } from './handle.js'
import { limits, tooLarge } from './limits.js'

export const DEADLINE_BYTES = 8

export type OperationType = 'put' | 'delete' | 'merge' | 'deleteRange'

/** The tags for the default family, and for any other. */
const PUT = [0x01, 0x05]
const DELETE = [0x00, 0x04]
const MERGE = [0x02, 0x06]
const DELETE_RANGE = [0x0f, 0x0e]
const NOTE = 0x03
/** Ours, and never stored. */
const CLEAR = 0xf0

const TYPES: Record<number, OperationType> = {}
for (const [type, tags] of Object.entries({ put: PUT, delete: DELETE, merge: MERGE, deleteRange: DELETE_RANGE })) {
  for (const tag of tags) TYPES[tag] = type as OperationType
}

/** A tag, three varints and a deadline. */
const OVERHEAD = 1 + 3 * 5 + DEADLINE_BYTES

/** Checked operations. A call that throws adds nothing. */
export class Operations extends Packer {
  count = 0

  /** `deadline` overrides the family's `ttl`. */
  put(family: FamilyInfo, key: Bytes, value: Bytes, deadline?: number): void {
    if (family.merge !== null) checkOperand(family, value)
    if (family.ttl === null) {
      if (deadline !== undefined)
        throw misuse(family, 'has no ttl, so its keys cannot expire. Create a family with the option ttl')
      return this.#append(PUT, family, key, value, -1)
    }
    deadline ??= family.ttl === 0 ? Infinity : Date.now() + family.ttl
    this.#append(PUT, family, key, value, deadline === Infinity ? 0 : Math.max(1, Math.ceil(deadline)))
  }

  delete(family: FamilyInfo, key: Bytes): void {
    this.#append(DELETE, family, key, undefined, -1)
  }

  merge(family: FamilyInfo, key: Bytes, value: Bytes): void {
    if (family.merge === null) throw misuse(family, 'has no merge operator. Create a family with the option merge')
    checkOperand(family, value)
    this.#append(MERGE, family, key, value, -1)
  }

  deleteRange(family: FamilyInfo, from: Bytes, to: Bytes): void {
    const order = Buffer.compare(keyBuffer(from), keyBuffer(to))
    if (order > 0) throw misuse(family, 'cannot delete a range whose from lies after its to')
    if (order < 0) this.#append(DELETE_RANGE, family, from, to, -1)
  }

  /** No key lies above all others, so the addon finds the end of this range when it writes it. */
  clearFamily({ id }: FamilyInfo): void {
    const buffer = this.reserve(OVERHEAD)
    buffer[this.length] = CLEAR
    this.length = writeVarint(buffer, this.length + 1, id, varintWidth(id))
    this.count++
  }

  /** Parts the commit that ends here from the next. */
  separate(): void {
    const buffer = this.reserve(2)
    buffer[this.length++] = NOTE
    buffer[this.length++] = 0
  }

  appendAll(other: Operations): void {
    other.buffer.copy(this.reserve(other.length), this.length, 0, other.length)
    this.length += other.length
    this.count += other.count
  }

  override clear(): void {
    super.clear()
    this.count = 0
  }

  #append(tags: number[], { id }: FamilyInfo, key: Bytes, value: Bytes | undefined, deadline: number): void {
    const keyRoom = roomFor(key, 'key')
    const valueRoom = value === undefined ? 0 : roomFor(value, 'value')
    if (this.length + keyRoom + valueRoom > limits.batch) throw tooLarge('batch', this.length + keyRoom + valueRoom)
    const buffer = this.reserve(OVERHEAD + keyRoom + valueRoom)
    let at = this.length
    buffer[at++] = tags[id === 0 ? 0 : 1]
    if (id !== 0) at = writeVarint(buffer, at, id, varintWidth(id))

    let width = varintWidth(keyRoom)
    let length = writeBytes(buffer, at + width, key)
    at = writeVarint(buffer, at, length, width) + length
    if (value !== undefined) {
      width = varintWidth(valueRoom + DEADLINE_BYTES)
      length = writeBytes(buffer, at + width, value)
      if (deadline >= 0) length += writeDeadline(buffer, at + width + length, deadline)
      at = writeVarint(buffer, at, length, width) + length
    }
    this.length = at
    this.count++
  }
}

function misuse(family: FamilyInfo, flaw: string): RockeryError {
  return new RockeryError('INVALID_ARGUMENT', `The column family ${show(family.name)} ${flaw}.`)
}

/** RocksDB would take a counter of any other size for zero. */
function checkOperand(family: FamilyInfo, value: Bytes): void {
  if (family.merge?.operator === 'add' && Buffer.byteLength(value) !== 8) {
    throw misuse(family, `holds counters of 8 bytes, not of ${Buffer.byteLength(value)}. Use the codec int64`)
  }
}

function varintWidth(number: number): number {
  return number < 1 << 7 ? 1 : number < 1 << 14 ? 2 : number < 1 << 21 ? 3 : 5
}

function writeVarint(buffer: Buffer, at: number, number: number, width: number): number {
  for (; width > 1; width--, number >>>= 7) buffer[at++] = number | 0x80
  buffer[at] = number
  return at + 1
}

function writeDeadline(buffer: Buffer, at: number, deadline: number): number {
  buffer.writeUInt32LE(deadline % 2 ** 32, at)
  buffer.writeUInt32LE(Math.floor(deadline / 2 ** 32), at + 4)
  return DEADLINE_BYTES
}

/** The deadline of the stored value that ends at `end`. */
export function readDeadline(buffer: Buffer, end: number): number {
  return buffer.readUInt32LE(end - DEADLINE_BYTES) + buffer.readUInt32LE(end - 4) * 2 ** 32 || Infinity
}

/** An operation as stored. `value` is the end of a range, and empty for a delete. */
export interface StoredOperation {
  type: OperationType
  family: number
  key: Buffer
  value: Buffer
}

/** Reads operations that `Operations` wrote. They point into `bytes`. */
export function* readOperations(bytes: Buffer): Generator<StoredOperation> {
  let at = 0
  const varint = (): number => {
    for (let number = 0, scale = 1; ; scale *= 128) {
      number += (bytes[at] & 0x7f) * scale
      if (!(bytes[at++] & 0x80)) return number
    }
  }
  const slice = (length: number): Buffer => bytes.subarray(at, (at += length))
  while (at < bytes.length) {
    const tag = bytes[at++]
    const type = TYPES[tag]
    const family = tag > 3 && tag < 0x0f ? varint() : 0
    yield { type, family, key: slice(varint()), value: slice(type === 'delete' ? 0 : varint()) }
  }
}
