// Checks of what callers pass. Each failure says which argument it was, what was expected and what came.
import { RockeryError } from './errors.js'

/** What an option must be: words for the error, and the test. */
export interface Rule {
  readonly expected: string
  accepts(value: unknown): boolean
}

/** One rule for each option of `T`. */
export type Rules<T> = { readonly [Name in keyof T]-?: Rule }

export const rule = (expected: string, accepts: (value: unknown) => boolean): Rule => ({ expected, accepts })

export const anything = rule('anything', () => true)
export const aBoolean = rule('true or false', (value) => typeof value === 'boolean')
export const aFunction = rule('a function', (value) => typeof value === 'function')
export const anArray = rule('an array', Array.isArray)
export const anObject = rule('an object', (value) => typeof value === 'object' && !!value && !Array.isArray(value))
export const aSignal = rule('an AbortSignal', (value) => value instanceof AbortSignal)
export const aDuration = rule('a number of milliseconds, 0 or more', (value) => {
  return typeof value === 'number' && value >= 0 && value <= Number.MAX_SAFE_INTEGER
})

export function anInteger(min: number, max = Number.MAX_SAFE_INTEGER): Rule {
  const expected = max === Number.MAX_SAFE_INTEGER ? `an integer, ${min} or more` : `an integer from ${min} to ${max}`
  return rule(expected, (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max)
}

export function oneOf(...choices: readonly string[]): Rule {
  return rule(`one of ${choices.map(show).join(', ')}`, (value) => choices.includes(value as string))
}

export function orInfinity({ expected, accepts }: Rule): Rule {
  return rule(`${expected}, or Infinity`, (value) => value === Infinity || accepts(value))
}

/** Text that survives the trip to UTF-8 and to a C string. */
export function aText(what: string, maxBytes: number): Rule {
  return rule(`${what} of 1 to ${maxBytes} bytes, without NUL`, (value) => {
    if (typeof value !== 'string' || value === '' || value.length > maxBytes) return false
    return Buffer.byteLength(value) <= maxBytes && !/[\0\p{Surrogate}]/u.test(value)
  })
}

export function invalid(name: string, expected: string, value: unknown): RockeryError {
  return new RockeryError('INVALID_ARGUMENT', `Expected ${name} to be ${expected}, but got ${show(value)}.`)
}

/** Gives `value` back if it keeps the rule. */
export function checked<T>(name: string, value: T, { expected, accepts }: Rule): T {
  if (!accepts(value)) throw invalid(name, expected, value)
  return value
}

/** Gives a checked copy of `options`, without those that are `undefined`. `owner` names the call in errors. */
export function checkedOptions<T extends object>(owner: string, options: T | undefined, rules: Rules<T>): Partial<T> {
  const copy: Partial<T> = {}
  if (options === undefined) return copy
  if (!anObject.accepts(options)) throw invalid(`the options of ${owner}`, 'an object', options)
  for (const name in options) {
    if (!Object.hasOwn(rules, name)) throw unknownOption(owner, name, Object.keys(rules))
    const value = options[name]
    if (value === undefined) continue
    if (!rules[name].accepts(value)) throw invalid(`the option ${name} of ${owner}`, rules[name].expected, value)
    copy[name] = value
  }
  return copy
}

/** Names from other libraries, whose nearest one of ours would mislead. */
const OURS_FOR = new Map([
  ['jobId', 'key'],
  ['concurrency', 'prefetch'],
])

export function unknownOption(owner: string, name: string, known: readonly string[]): RockeryError {
  const unknown = (advice: string): RockeryError =>
    new RockeryError('INVALID_ARGUMENT', `Unknown option ${show(name)} of ${owner}. ${advice}`)
  if (name === 'tx') return unknown("It cannot join a transaction. The store's writes do so as tx.cf(family).put.")
  const start = name.slice(0, 100).toLowerCase()
  // A name that was cut short is many edits from the whole one, but near it.
  const distances = known
    .map((candidate) => candidate.toLowerCase())
    .map((candidate) => Math.min(editDistance(start, candidate), candidate.startsWith(start) ? 1.5 : Infinity))
  const nearest = known.find((ours) => ours === OURS_FOR.get(name)) ?? known[distances.indexOf(Math.min(...distances))]
  return unknown(`Did you mean ${show(nearest)}?`)
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index)
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])))
    row = next
  }
  return row[b.length]
}

/** A value for an error message: short, with control characters escaped, and without running any of its code. */
export function show(value: unknown): string {
  if (typeof value === 'string') {
    const text = value.length > 80 ? `${value.slice(0, 80)}…` : value
    return `'${text.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`)}'`
  }
  if (typeof value === 'bigint') return `${value}n`
  if (typeof value === 'function' || typeof value === 'symbol') return `a ${typeof value}`
  if (typeof value !== 'object' || value === null) return String(value)
  if (Array.isArray(value)) return 'an array'
  if (value instanceof Date) return 'a Date'
  if (value instanceof Promise) return 'a promise, which lacks its await'
  return value instanceof Uint8Array ? `${value.length} bytes` : 'an object'
}
