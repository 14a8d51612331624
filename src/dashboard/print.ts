// Any value that a codec gives, as text: JSON where that can say it. Printing stops at a limit, however large the value.
import { messageOf } from '../store/errors.js'
import type { Printed } from './protocol.js'

export const printLine = (value: unknown): Printed => print(value, 160, undefined)
export const printInFull = (value: unknown): Printed => print(value, 50_000, '\n')

/** `margin` begins each new line. Without one, all is on one line. */
function print(value: unknown, limit: number, margin: string | undefined): Printed {
  let text = ''
  try {
    for (const piece of pieces(value, limit, margin)) {
      text += piece
      if (text.length > limit) return { text: text.slice(0, limit).toWellFormed(), isCut: true }
    }
  } catch (error) {
    // An application's codec may give objects whose getters throw.
    text += `(cannot be shown: ${messageOf(error).slice(0, limit)})`
  }
  return { text, isCut: false }
}

function* pieces(value: unknown, limit: number, margin: string | undefined): Generator<string> {
  const plain = scalar(value, limit)
  if (plain !== undefined) return yield plain
  const [open, members, close] = partsOf(value as object)
  const inner = margin && `${margin}  `
  let isEmpty = true
  yield open
  for (const [key, separator, member] of members) {
    yield isEmpty ? (inner ?? '') : `,${inner ?? ' '}`
    isEmpty = false
    if (separator) yield* pieces(key, limit, inner)
    yield separator
    yield* pieces(member, limit, inner)
  }
  yield isEmpty ? close : `${margin ?? ''}${close}`
}

function scalar(value: unknown, limit: number): string | undefined {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, limit))
  if (typeof value === 'bigint') return integer(value, limit)
  if (typeof value === 'function') return 'Function'
  if (typeof value !== 'object' || value === null || value instanceof RegExp) return String(value)
  if (value instanceof Date) return `Date(${value.toJSON() ?? 'invalid'})`
  if (value instanceof Error) return `${value.name}(${scalar(value.message, limit)})`
  const bytes = value instanceof ArrayBuffer ? new Uint8Array(value) : value
  if (!(bytes instanceof Uint8Array)) return undefined
  const hex = Buffer.from(bytes.subarray(0, limit / 2)).toString('hex')
  return `Bytes(${bytes.length}) ${hex.replace(/..(?!$)/g, '$& ')}`.trimEnd()
}

/** Decimal digits take more than linear time, and a bigint may have millions. */
function integer(value: bigint, limit: number): string {
  if (BigInt.asIntN(4096, value) === value) return `${value}n`
  return `${value.toString(16).slice(0, limit).replace(/^-?/, '$&0x')}n`
}

type Member = [key: unknown, separator: string, value: unknown]

function partsOf(value: object): [open: string, members: Iterable<Member>, close: string] {
  if (value instanceof Map) return ['Map {', membersOf(value, ([key, item]) => [key, ' => ', item]), '}']
  if (Array.isArray(value) || value instanceof Set || (ArrayBuffer.isView(value) && Symbol.iterator in value)) {
    const open = Array.isArray(value) ? '[' : `${value.constructor.name} [`
    return [open, membersOf(value as Iterable<unknown>, (item) => [undefined, '', item]), ']']
  }
  return ['{', membersOf(Object.keys(value), (key) => [key, ': ', Reflect.get(value, key)]), '}']
}

function* membersOf<T>(items: Iterable<T>, member: (item: T) => Member): Generator<Member> {
  for (const item of items) yield member(item)
}
