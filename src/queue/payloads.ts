// The bytes of what users send: data, results and progress.
import { copyOf } from '../store/bytes.js'
import { type Codec, decode, encode } from '../store/codecs.js'
import { RockeryError } from '../store/errors.js'
import { msgpack } from '../store/msgpack.js'

export const MAX_PAYLOAD_SIZE = 16 * 1024 * 1024
export const MAX_PROGRESS_SIZE = 64 * 1024
/** msgpackr never writes over what it has given out. But its buffers stay as large as its largest value needed. */
const LARGEST_SHARED = 64 * 1024

/** Encodes into a buffer of its own: a codec may give the caller's memory, or a buffer that it uses again. */
export function pack<T>(codec: Codec<T, unknown>, value: T, what: string, limit = MAX_PAYLOAD_SIZE): Buffer {
  const bytes = encode(codec, value, what)
  const size = typeof bytes === 'string' ? Buffer.byteLength(bytes) : bytes.length
  if (size <= limit) {
    if (typeof bytes === 'string') return Buffer.from(bytes)
    const isOurs = codec === msgpack() && bytes.buffer.byteLength <= LARGEST_SHARED
    return isOurs ? (bytes as Buffer) : copyOf(bytes, 0, size)
  }
  const message = `The ${what} has ${size} bytes, and the limit is ${limit}. Store it elsewhere and send its key.`
  throw new RockeryError('TOO_LARGE', message)
}

export function unpack<T>(codec: Codec<never, T>, bytes: Buffer): T {
  return decode(codec, bytes, 0, bytes.length)
}

/** For listings, which one bad payload must not spoil. */
export function unpackOrNothing<T>(codec: Codec<never, T>, bytes: Buffer): T {
  try {
    return unpack(codec, bytes)
  } catch {
    return undefined as T
  }
}

/** A result or a progress. */
export function unpackValue<T>(bytes: Buffer | undefined): T {
  return (bytes && unpackOrNothing(msgpack(), bytes)) as T
}
