// MessagePack, through msgpackr.
//
// MessagePack has one type for objects and maps. A value without a Map is stored as standard MessagePack. One with a Map
// is stored as the byte 0xc1, which MessagePack never uses, and then msgpackr's record format, which tells them apart.
import { Packr } from 'msgpackr'
import { builtIn, type Codec, refuse } from './codecs.js'
import { RockeryError } from './errors.js'

const WITH_MAPS = 0xc1
const DEEPEST = 500

const shared = { moreTypes: true, copyBuffers: true, useBigIntExtension: true }
const standard = new Packr({ ...shared, useRecords: false, variableMapSize: true })
const records = new Packr({ ...shared, useRecords: true })
/** msgpackr makes a DataView for each buffer that is new to it, which costs more than a copy into one that it knows. */
const small = Buffer.allocUnsafeSlow(2048)

/** Whether `value` holds a Map. Refuses what would be stored as something else, or never end. */
function holdsMap(value: unknown, depth: number): boolean {
  if (typeof value === 'function' || typeof value === 'symbol') refuse('plain data', value)
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false
  if (depth >= DEEPEST) throw new RockeryError('TOO_LARGE', `it holds itself, or is more than ${DEEPEST} levels deep.`)
  let found = value instanceof Map
  if (found || Array.isArray(value) || value instanceof Set) {
    for (const item of value as Iterable<unknown>) found = holdsMap(item, depth + 1) || found
  } else if (value.constructor !== Object && 'toJSON' in value && typeof value.toJSON === 'function') {
    // msgpackr stores such an instance as what its toJSON gives.
    found = !(value instanceof Date) && holdsMap(value.toJSON(), depth + 1)
  } else {
    // msgpackr would read it back under another name.
    if (Object.hasOwn(value, '__proto__')) refuse('an object without the key __proto__', value)
    for (const name in value) found = holdsMap((value as Record<string, unknown>)[name], depth + 1) || found
  }
  return found
}

const codec = builtIn(
  (value: unknown) =>
    holdsMap(value, 0) ? Buffer.concat([Uint8Array.of(WITH_MAPS), records.pack(value)]) : standard.pack(value),
  (buffer, start, end): unknown => {
    if (start === end) throw new Error('MessagePack is never empty')
    if (buffer[start] === WITH_MAPS) return records.unpack(buffer, { start: start + 1, end })
    if (end - start < buffer.length || end > small.length) return standard.unpack(buffer, { start, end })
    small.set(buffer)
    return standard.unpack(small, end)
  },
)

/**
 * MessagePack: smaller than JSON, and bytes, `Date`, `Map`, `Set`, `bigint` and `undefined` survive. An instance of a
 * class comes back as a plain object. Functions, symbols, cycles and more than 500 levels are refused.
 * `T` is the type of the values; it is not checked.
 */
export function msgpack<T = unknown>(): Codec<T> {
  return codec as Codec<T>
}
