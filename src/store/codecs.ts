// How keys and values become bytes, and the simple built-in ways.
import { isUtf8 } from 'node:buffer'
import { isUint8Array } from 'node:util/types'
import { invalid, rule, show } from './arguments.js'
import { type Bytes, copyOf, partOf } from './bytes.js'
import { messageOf, RockeryError } from './errors.js'

/** Turns keys, values or payloads into bytes and back. `In` is what it takes, and `Out` what it gives. */
export interface Codec<In, Out = In> {
  /** Gives the bytes of a value. A string stands for its UTF-8. The result is copied before the next call. */
  encode(value: In): Uint8Array | string
  /** Gives the value of some bytes, which it may keep. If it throws, the read fails with `DECODE`. */
  decode(bytes: Buffer): Out
}

/** What may be written where `T` is read: `T`, and for a `Buffer` also a string or any `Uint8Array`. */
export type Input<T> = T | (T extends Buffer ? Uint8Array | string : never)

/** Decodes part of a buffer without keeping it, which saves a copy. */
type Peek<T> = (buffer: Buffer, start: number, end: number) => T

const PEEK = Symbol('peek')

export const aCodec = rule('a codec, such as utf8 or json(), with encode and decode', (value) => {
  const codec = value as Partial<Codec<unknown>> | null | undefined
  return typeof codec?.encode === 'function' && typeof codec.decode === 'function'
})

/** Makes a codec of ours. A copy made by spreading it does not inherit the short cut, so its own `decode` counts. */
export function builtIn<In, Out>(encoder: (value: In) => Bytes, peek: Peek<Out>): Codec<In, Out> {
  const codec = { encode: encoder, decode: (bytes: Buffer) => peek(bytes, 0, bytes.length) }
  return Object.freeze(Object.defineProperty(codec, PEEK, { value: peek }))
}

/** Encodes a value. `what` names it in errors. The result may be the caller's own memory: copy it at once. */
export function encode<T>(codec: Codec<T, unknown>, value: T, what: string): Bytes {
  let bytes: unknown
  try {
    bytes = codec.encode(value)
  } catch (cause) {
    const code = cause instanceof RockeryError ? cause.code : 'INVALID_ARGUMENT'
    throw new RockeryError(code, `Cannot encode the ${what}: ${messageOf(cause)}`, { cause })
  }
  if (typeof bytes === 'string') {
    // UTF-8 has no form for half a surrogate pair: it would be stored as U+FFFD.
    if (bytes.isWellFormed()) return bytes
    throw invalid(`the ${what}`, 'text without a lone surrogate', bytes)
  }
  if (bytes instanceof Uint8Array || isUint8Array(bytes)) return bytes
  throw invalid(`the encoded ${what}`, 'a Uint8Array or a string', bytes)
}

/** Decodes part of a buffer. The result never points into it, unless the buffer `isSpare`. */
export function decode<T>(codec: Codec<never, T>, buffer: Buffer, start: number, end: number, isSpare = false): T {
  try {
    if (codec === (binary as unknown)) return (isSpare ? partOf : copyOf)(buffer, start, end) as T
    const peek = (codec as { [PEEK]?: Peek<T> })[PEEK]
    if (peek) return peek(buffer, start, end)
    return codec.decode(isSpare ? partOf(buffer, start, end) : copyOf(buffer, start, end))
  } catch (cause) {
    const message = `Cannot decode ${end - start} stored bytes: ${messageOf(cause)}. Read them with the codec that wrote them.`
    throw new RockeryError('DECODE', message, { cause })
  }
}

export function refuse(expected: string, value: unknown): never {
  throw new RockeryError('INVALID_ARGUMENT', `expected ${expected}, but got ${show(value)}.`)
}

/** An array for each length up to which ASCII is decoded faster here than by a call into Node. */
const shortCodes = Array.from({ length: 25 }, (_, length) => Array.from({ length }, () => 0))

function readText(buffer: Buffer, start: number, end: number): string {
  if (end - start < shortCodes.length) {
    const codes = shortCodes[end - start]
    let bits = 0
    for (let index = 0; index < codes.length; index++) bits |= codes[index] = buffer[start + index]
    if (bits < 0x80) return String.fromCharCode.apply(undefined, codes)
  }
  const text = buffer.toString(undefined, start, end)
  if (text.includes('\ufffd') && !isUtf8(buffer.subarray(start, end))) throw new Error('they are not UTF-8')
  return text
}

/** Bytes as they are, and the default. Takes a string or any `Uint8Array`, and gives a `Buffer`. */
export const binary: Codec<Uint8Array | string, Buffer> = Object.freeze({
  encode(value: Uint8Array | string): Bytes {
    const isBytes = typeof value === 'string' || value instanceof Uint8Array || isUint8Array(value)
    return isBytes ? value : refuse('a string or a Uint8Array (other types need a codec, given to open or cf)', value)
  },
  decode: (bytes: Buffer): Buffer => bytes,
})

/** Strings. Bytes that are not UTF-8 give `DECODE`. */
export const utf8: Codec<string> = builtIn(
  (value) => (typeof value === 'string' ? value : refuse('a string', value)),
  readText,
)

const jsonCodec = builtIn(
  (value: unknown) => JSON.stringify(value) ?? refuse('a JSON value', value),
  (buffer, start, end): unknown => JSON.parse(readText(buffer, start, end)),
)

/** JSON text. `T` is the type of the values; it is not checked. */
export function json<T = unknown>(): Codec<T> {
  return jsonCodec as Codec<T>
}

/**
 * A signed 64-bit integer, as 8 little-endian bytes: the counters of `merge: 'add'`.
 * As a key it does not sort by number; `ordered` does.
 */
export const int64: Codec<bigint> = builtIn(
  (value) => {
    if (typeof value !== 'bigint' || BigInt.asIntN(64, value) !== value) refuse('a bigint that fits 64 bits', value)
    const bytes = Buffer.allocUnsafe(8)
    bytes.writeBigInt64LE(value)
    return bytes
  },
  (buffer, start, end) => {
    if (end - start !== 8) throw new Error('an int64 has 8')
    return buffer.readBigInt64LE(start)
  },
)
