// The list that `tx` takes in place of a function.
import { anObject, invalid, unknownOption } from './arguments.js'
import { Operations } from './batch.js'
import { keyBuffer } from './bytes.js'
import type { Input } from './codecs.js'
import { type Family, tableOf } from './family.js'
import type { Handle } from './handle.js'
import { checkedDeadline, type Expiry } from './options.js'
import type { Position } from './range.js'
import type { Table } from './table.js'

/** One write of {@link Database.tx}, to a family with keys `K` and values `V`. */
export type Write<K = Buffer, V = Buffer> =
  | ({ type: 'put'; key: Input<K>; value: Input<V> } & Expiry)
  | { type: 'merge'; key: Input<K>; value: Input<V> }
  | { type: 'delete'; key: Input<K>; value?: unknown }
  | { type: 'deleteRange'; from: Position<K>; to: Position<K> }

/**
 * A write and its family. Without `cf` that is the default family, with the database's codecs `K` and `V`. A name stands
 * for bytes. A family object brings its own codecs: `F` is its type, or a union of several.
 *
 * @example
 * ```ts
 * const operations: Operation<Buffer, Buffer, typeof users | typeof orders>[] = []
 * ```
 */
export type Operation<K = Buffer, V = Buffer, F = never> =
  | (Write<K, V> & { cf?: undefined })
  | (Write & { cf: string })
  | ({ cf: F } & (F extends Family<infer FK, infer FV> ? Write<FK, FV> & { cf: Family<FK, FV> } : never))

/** A list of operations, each checked against its own family. */
export type OperationList<K, V, Families extends readonly unknown[]> = {
  readonly [Index in keyof Families]: Operation<K, V, Families[Index]>
}

const FIELDS = ['type', 'key', 'value', 'cf', 'ttl', 'expiresAt', 'from', 'to']

/** Checks and encodes all of them, so that a bad one stores none. */
export function pack(handle: Handle, home: Table<unknown, unknown>, list: readonly unknown[]): Operations {
  const operations = new Operations()
  let lastFamily: unknown
  let table = home
  for (let index = 0; index < list.length; index++) {
    const operation = list[index] as Record<string, unknown>
    if (!anObject.accepts(operation)) throw invalid(`operation ${index}`, 'an object', operation)
    for (const field in operation) {
      if (field !== 'type' && field !== 'key' && field !== 'value' && !FIELDS.includes(field)) {
        throw unknownOption(`operation ${index}`, field, FIELDS)
      }
    }
    const { type, key, value, cf } = operation
    const deadline = checkedDeadline(operation)
    if (cf !== lastFamily) table = cf === undefined ? home : tableOf(handle, cf)
    lastFamily = cf
    if (deadline !== undefined && type !== 'put') throw invalid(`operation ${index}, which expires,`, 'a put', type)
    if (type === 'put') {
      operations.put(table.info, table.encodeKeyOfPair(key), table.encodeValue(value), deadline)
    } else if (type === 'delete') operations.delete(table.info, table.encodeKey(key))
    else if (type === 'merge') operations.merge(table.info, table.encodeKeyOfPair(key), table.encodeValue(value))
    else if (type === 'deleteRange') {
      operations.deleteRange(table.info, keyBuffer(table.encodeKey(operation.from)), table.encodeKey(operation.to))
    } else throw invalid(`the type of operation ${index}`, "'put', 'delete', 'merge' or 'deleteRange'", type)
    if (index === 0) operations.reserve(Math.min(operations.length * list.length, 1 << 20))
  }
  handle.check()
  return operations
}
