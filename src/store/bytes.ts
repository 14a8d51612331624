// Copying encoded keys and values into buffers.
import { markAsUntransferable } from 'node:worker_threads'
import { limits, tooLarge } from './limits.js'

/** An encoded key or value. A string stands for its UTF-8, which saves making a buffer of it. */
export type Bytes = Uint8Array | string

export const EMPTY = Buffer.alloc(0)

/** Up to this length a loop in JavaScript beats a call into Node. */
const SHORT = 32
/** No larger buffer is kept for reuse. */
const KEPT = 1 << 20

/** The most bytes that `bytes` can take; exact for all but short strings. Refuses what is past the limit. */
export function roomFor(bytes: Bytes, what: 'key' | 'value'): number {
  if (typeof bytes === 'string' && bytes.length < 4096) return bytes.length * 3
  const size = typeof bytes === 'string' && bytes.length <= limits[what] ? Buffer.byteLength(bytes) : bytes.length
  if (size > limits[what]) throw tooLarge(what, size)
  return size
}

/** Copies `bytes` to where there is room for them, and gives their length. */
export function writeBytes(target: Buffer, at: number, bytes: Bytes): number {
  const length = bytes.length
  if (typeof bytes !== 'string') {
    if (length > 0) target.set(bytes, at)
    return length
  }
  if (length > SHORT) return target.write(bytes, at)
  for (let index = 0; index < length; index++) {
    const code = bytes.charCodeAt(index)
    if (code > 0x7f) return target.write(bytes, at)
    target[at + index] = code
  }
  return length
}

/** Copies a key to the start of `target`, or to `at`, and gives its length. */
export function writeKey(target: Buffer, key: Bytes, at = 0): number {
  roomFor(key, 'key')
  return writeBytes(target, at, key)
}

/** A key in a buffer of its own. */
export function keyBuffer(key: Bytes): Buffer {
  roomFor(key, 'key')
  return typeof key === 'string' ? Buffer.from(key) : copyOf(key, 0, key.length)
}

/** The constructor behind `subarray`, without the look-ups that double its cost. */
const BufferView = (
  Buffer as unknown as Record<symbol, new (memory: ArrayBufferLike, at: number, length: number) => Buffer>
)[Symbol.species]

let viewed: Uint8Array = EMPTY
let viewedMemory: ArrayBufferLike = EMPTY.buffer
let viewedOffset = 0

/** As `subarray`, and faster for one part after another of the same buffer. */
export function partOf(source: Uint8Array, start: number, end: number): Buffer {
  if (source !== viewed) {
    if (source.length > KEPT) return new BufferView(source.buffer, source.byteOffset + start, end - start)
    viewed = source
    viewedMemory = source.buffer
    viewedOffset = source.byteOffset
  }
  return new BufferView(viewedMemory, viewedOffset + start, end - start)
}

/** Small copies share a slab, as those from Node's own pool do. */
const SLAB = 32 << 10
const LARGEST_IN_SLAB = 4096
let slab = EMPTY
let slabMemory: ArrayBufferLike = EMPTY.buffer
let slabUsed = 0

/** Keys go to the addon in it, and small results come back. It holds two bounds, and is valid until the next call. */
export const scratch = Buffer.allocUnsafeSlow(2 * limits.key + 64)
/** Its start, for each length. Making a view costs more than copying a small value. */
const scratchStarts: (Uint8Array | undefined)[] = Array.from({ length: LARGEST_IN_SLAB + 1 })

export function scratchStart(length: number): Uint8Array {
  return (scratchStarts[length] ??= scratch.subarray(0, length))
}

export function copyOf(source: Uint8Array, start: number, end: number): Buffer {
  const length = end - start
  if (length > LARGEST_IN_SLAB) return Buffer.copyBytesFrom(source, start, length)
  if (slabUsed + length > slab.length) {
    slab = shared(Buffer.allocUnsafeSlow(SLAB))
    slabMemory = slab.buffer
    slabUsed = 0
  }
  const at = slabUsed
  slabUsed += (length + 7) & ~7
  if (length <= SHORT) for (let index = 0; index < length; index++) slab[at + index] = source[start + index]
  else if (source === scratch && start === 0) slab.set(scratchStart(length), at)
  else slab.set(length === source.length ? source : partOf(source, start, end), at)
  return new BufferView(slabMemory, at, length)
}

/** Keeps a caller who transfers one result to another thread from taking its neighbours along. */
export function shared<T extends Buffer>(bytes: T): T {
  markAsUntransferable(bytes.buffer)
  return bytes
}

/** A buffer that grows at its end. */
export class Packer {
  buffer = EMPTY
  length = 0

  /** Makes room for `more` bytes, and gives the buffer. */
  reserve(more: number): Buffer {
    const needed = this.length + more
    if (needed > this.buffer.length) {
      const grown = Buffer.allocUnsafe(Math.max(needed, Math.min(this.buffer.length * 2, limits.batch), 512))
      if (this.length > 0) this.buffer.copy(grown, 0, 0, this.length)
      this.buffer = grown
    }
    return this.buffer
  }

  clear(): void {
    this.length = 0
    if (this.buffer.length > KEPT) this.buffer = EMPTY
  }
}
