// Ranges of keys, from the forms that callers give to one pair of bounds.
import { aBoolean, anInteger, anything, checkedOptions, orInfinity, type Rules } from './arguments.js'
import { EMPTY, keyBuffer } from './bytes.js'
import type { Input } from './codecs.js'
import { RockeryError } from './errors.js'
import { afterParts, ordered, type OrderedKey } from './ordered.js'
import type { Table } from './table.js'

/** A place among keys `K`: a key or, where keys are tuples, its first parts. */
export type Position<K> =
  | Input<K>
  | (K extends readonly [...infer First extends [unknown, ...unknown[]], unknown] ? Position<Readonly<First>> : never)

/** Limits on keys. Each may be left out, and all that are given hold. They never swap in reverse. */
export interface Bounds<K = Buffer> {
  /** Only keys greater than this. */
  gt?: Position<K>
  /** Only keys greater than or equal to this. */
  gte?: Position<K>
  /** Only keys less than this. */
  lt?: Position<K>
  /** Only keys less than or equal to this. */
  lte?: Position<K>
}

/** What a cursor visits. */
export interface Range<K = Buffer> extends Bounds<K> {
  /** Where to start: at this key, or else the next one in the direction of travel. */
  from?: Position<K>
  /** From the greatest key to the least. Default: `false`. */
  reverse?: boolean
  /** The most entries to give. Default: all. */
  limit?: number
  /** With `false`, each entry's value is `undefined` and is neither copied nor decoded. */
  values?: boolean
  /** With `true`, each entry of a family with `ttl` has `expiresAt`. Default: `false`. */
  expiry?: boolean
}

/** The keys from `lower`, included, to `upper`, excluded. */
export interface Span {
  lower: Buffer
  upper: Buffer | undefined
}

export const boundsRules: Rules<Bounds> = { gt: anything, gte: anything, lt: anything, lte: anything }

const rangeRules: Rules<Range> = {
  ...boundsRules,
  from: anything,
  reverse: aBoolean,
  limit: orInfinity(anInteger(0)),
  values: aBoolean,
  expiry: aBoolean,
}

export function checkedRange<K>(range: Range<K> | undefined): Range<K> {
  if (range && Object.hasOwn(range, 'prefix')) {
    throw new RockeryError('INVALID_ARGUMENT', 'A range has no option prefix. Call prefixIterator.')
  }
  return checkedOptions('a range', range, rangeRules)
}

/** The least key that is greater than `key`. */
export function justAfter(key: Buffer): Buffer {
  return Buffer.concat([key], key.length + 1)
}

/** The part of `within` that keeps to the bounds. */
export function spanOf<K>(table: Table<K, unknown>, { gt, gte, lt, lte }: Bounds<K>, within?: Span): Span {
  let { lower, upper } = within ?? { lower: EMPTY, upper: undefined }
  const bytes = (key: Position<K>): Buffer => keyBuffer(table.encodeKey(key))
  const raise = (bound: Buffer): Buffer => (lower.length === 0 || bound.compare(lower) > 0 ? bound : lower)
  const reduce = (bound: Buffer): Buffer => (upper === undefined || bound.compare(upper) < 0 ? bound : upper)
  if (gte !== undefined) lower = raise(bytes(gte))
  if (gt !== undefined) lower = raise(justAfter(bytes(gt)))
  if (lt !== undefined) upper = reduce(bytes(lt))
  if (lte !== undefined) upper = reduce(justAfter(bytes(lte)))
  return { lower, upper }
}

export function prefixSpan<K>(table: Table<K, unknown>, prefix: Position<K>): Span {
  const isOrdered = (table.keys as unknown) === ordered
  const lower = isOrdered && prefix === '' ? EMPTY : keyBuffer(table.encodeKey(prefix))
  if (isOrdered && typeof prefix !== 'string') return { lower, upper: afterParts(prefix as OrderedKey) }
  const last = lower.findLastIndex((byte) => byte !== 0xff)
  if (last < 0) return { lower, upper: undefined }
  const upper = Buffer.from(lower.subarray(0, last + 1))
  upper[last]++
  return { lower, upper }
}

/** Copies the bounds into `target`, one after the other. Gives the length of the upper, or -1 if there is none. */
export function writeSpan(target: Buffer, { lower, upper }: Span): number {
  target.set(lower)
  if (upper) target.set(upper, lower.length)
  return upper?.length ?? -1
}
