// Copying encoded keys and values into buffers.
import { limits, tooLarge } from './limits.js'

/** An encoded key or value. A string stands for its UTF-8, which saves making a buffer of it. */
export type Bytes = Uint8Array | string

export const EMPTY = Buffer.alloc(0)

/** Up to this length a loop in JavaScript beats a call into Node. */
const SHORT = 32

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

export function copyOf(source: Uint8Array, start: number, end: number): Buffer {
  const copy = Buffer.allocUnsafe(end - start)
  if (end - start > SHORT) copy.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start))
  else for (let index = start; index < end; index++) copy[index - start] = source[index]
  return copy
}

const KEPT = 1 << 20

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
