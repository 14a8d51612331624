// Keys in natural order, through ordered-binary.
import { readKey, writeKey } from 'ordered-binary'
import { copyOf } from './bytes.js'
import { builtIn, type Codec, refuse } from './codecs.js'
import { limits, tooLarge } from './limits.js'

/** A key of the codec {@link ordered}. */
export type OrderedKey = string | number | boolean | readonly (string | number | boolean)[]

type Part = string | number | boolean

/** From this length on, ordered-binary does not escape the characters that it uses as separators. */
const UNESCAPED_LENGTH = 64
// oxlint-disable-next-line no-control-regex
const SEPARATORS = /[\0-\x04]/

let space = Buffer.alloc(4096)

/** ordered-binary writes and reads a few bytes past a key's end. */
function spaceFor(size: number): Buffer {
  if (size + 16 > space.length) space = Buffer.alloc((size + 4096) & ~7)
  return space
}

function isPart(part: unknown): boolean {
  return typeof part === 'string' || typeof part === 'number' || typeof part === 'boolean'
}

function checkedPart(part: unknown): Part {
  if (typeof part === 'boolean') return part
  // Adding 0 turns -0 into 0.
  if (typeof part === 'number' && !Number.isNaN(part)) return part + 0
  if (typeof part !== 'string') return refuse('a number, a string, a boolean or a flat array of them', part)
  if (part.isWellFormed() && (part.length < UNESCAPED_LENGTH || !SEPARATORS.test(part))) return part
  return refuse('text without lone surrogates and, from 64 characters on, without U+0000 to U+0004', part)
}

function write(key: OrderedKey, asTuple: boolean): Buffer {
  const parts = Array.isArray(key) ? Array.from(key, checkedPart) : [checkedPart(key)]
  if (parts.length === 0) refuse('at least one part', key)
  const size = parts.reduce<number>((sum, part) => sum + 1 + (typeof part === 'string' ? part.length : 8), 0)
  if (size > limits.key) throw tooLarge('key', size)
  const target = spaceFor(size * 3)
  return copyOf(target, 0, writeKey(asTuple || parts.length > 1 ? parts : parts[0], target, 0))
}

/**
 * Keys in natural order: booleans, then numbers, then strings by code point, and tuples part by part. A tuple of one part
 * is the same key as that part. With `prefixIterator`, a string matches the keys that start with it, and a tuple those
 * whose first parts equal it.
 *
 * A cast says which keys a family has. As with `json<T>()`, it is not checked.
 *
 * @example
 * ```ts
 * await db.createCf('events', { keys: ordered as Codec<[user: string, time: number]> })
 * ```
 */
export const ordered: Codec<OrderedKey> = builtIn(
  (key) => write(key, false),
  (buffer, start, end) => {
    const source = spaceFor(end - start)
    source.fill(0, buffer.copy(source, 0, start, end), end - start + 16)
    const key: unknown = readKey(source, 0, end - start)
    if (Array.isArray(key) ? key.every(isPart) : isPart(key)) return key as OrderedKey
    throw new Error('they are not an ordered key')
  },
)

/** The bound above all keys that start with these whole parts: a 0 byte comes between parts. */
export function afterParts(prefix: OrderedKey): Buffer {
  return Buffer.concat([write(prefix, true), Uint8Array.of(1)])
}
