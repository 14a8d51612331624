// The lines that `export` writes and `import` reads.
//
//   {"cf":"users","options":{"ttl":60000}}
//   {"key":"k","valueBase64":"/w==","cf":"users","expiresAt":1800000000000}
import { isUtf8 } from 'node:buffer'
import { type Entry, type Family, limits, RockeryError } from '../../index.js'
import { membersOf } from './json-members.js'
import { formatNumber, formatSize, toJson } from './output.js'

export type StoredOptions = Family['options']

export interface Declaration {
  cf: string
  options: StoredOptions
}

export interface Row {
  cf: string
  key: string | Buffer
  value: string | Buffer
  expiresAt: number | undefined
}

export const DEFAULT = 'default'

/** Escapes can make text six times as long, and a line must stay within `LONGEST_LINE`. */
const LONGEST_TEXT = 32 * 2 ** 20
/** JSON has no such number. */
const FOREVER = 'Infinity'
const FIELDS = ['key', 'keyBase64', 'value', 'valueBase64', 'cf', 'expiresAt', 'options']

export function formatDeclaration({ cf, options }: Declaration): string {
  return `${toJson({ cf, options: options.ttl === Infinity ? { ...options, ttl: FOREVER } : options })}\n`
}

export function rowFormatter(cf: string): (entry: Entry) => string {
  const family = cf === DEFAULT ? '' : `,"cf":${toJson(cf)}`
  return ({ key, value, expiresAt = Infinity }) => {
    // Merges, and other programs, can store more than a put takes.
    if (key.length > limits.key || value.length > limits.value) {
      const entry = `the key ${excerpt(key.toString())} of ${toJson(cf)}`
      throw new RockeryError('TOO_LARGE', `Cannot export ${entry}: it is too large to be imported. Use backup.`)
    }
    const expiry = expiresAt === Infinity ? '' : `,"expiresAt":${Math.min(expiresAt, Number.MAX_SAFE_INTEGER)}`
    return `{${formatBytes('key', key)},${formatBytes('value', value)}${family}${expiry}}\n`
  }
}

function formatBytes(name: string, bytes: Buffer): string {
  const isText = bytes.length <= LONGEST_TEXT && isUtf8(bytes)
  return isText ? `"${name}":${toJson(bytes.toString())}` : `"${name}Base64":"${bytes.toString('base64')}"`
}

/** What is wrong with a line, as the end of a sentence about it. */
export const flaw = (message: string): RockeryError => new RockeryError('INVALID_ARGUMENT', message)

const excerpt = (text: string): string => toJson(text.length > 60 ? `${text.slice(0, 60)}...` : text)

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** Checks all that does not depend on the database. */
export function parseLine(text: string): Row | Declaration {
  const fields = parseObject(text)
  const sources = new Map<string, string>()
  for (const [name, source] of membersOf(text)) {
    if (!FIELDS.includes(name)) throw flaw(`the field ${excerpt(name)} is unknown. Use ${FIELDS.join(', ')}.`)
    if (sources.has(name)) throw flaw(`it has "${name}" twice.`)
    sources.set(name, source)
  }
  const cf = fields.cf ?? DEFAULT
  if (typeof cf !== 'string') throw flaw('"cf" must be a string, the name of a family.')
  if (sources.has('options')) return { cf, options: optionsOf(fields) }
  if (sources.has('key') && typeof fields.key !== 'string' && typeof fields.key !== 'number')
    throw flaw('"key" must be a string or a number.')
  const key = bytesOf('key', fields, sources)
  return { cf, key, value: bytesOf('value', fields, sources), expiresAt: deadlineOf(fields.expiresAt) }
}

function parseObject(text: string): Record<string, unknown> {
  if (text[0] === '[') throw flaw("it starts an array. Give one object on each line, as jq -c '.[]' writes them.")
  const advice = 'Each line must be one object, such as {"key":"k","value":"v"}.'
  let parsed: unknown
  try {
    parsed = JSON.parse(text)
  } catch (error) {
    throw flaw(`it is not JSON (${(error as Error).message}). ${advice}`)
  }
  if (isObject(parsed)) return parsed
  throw flaw(`it is not an object. ${advice}`)
}

function optionsOf({ options, ...others }: Record<string, unknown>): StoredOptions {
  const other = Object.keys(others).find((name) => name !== 'cf')
  if (other !== undefined) throw flaw(`it has both "options" and "${other}". Declare a family on a line of its own.`)
  if (!isObject(options)) throw flaw('"options" must be an object.')
  return options.ttl === FOREVER ? { ...options, ttl: Infinity } : options
}

function bytesOf(name: 'key' | 'value', fields: Record<string, unknown>, sources: Map<string, string>): Row['key'] {
  const encoded = name === 'key' ? 'keyBase64' : 'valueBase64'
  const source = sources.get(name)
  if (sources.has(encoded) === (source !== undefined))
    throw flaw(
      source === undefined ? `it has no "${name}" or "${encoded}".` : `it has both "${name}" and "${encoded}".`,
    )
  const given = fields[name]
  if (typeof given === 'string' && !given.isWellFormed())
    throw flaw(`"${name}" has half a surrogate pair, which UTF-8 cannot hold. Give its bytes as "${encoded}".`)
  const bytes = typeof given === 'string' ? given : (source ?? fromBase64(encoded, fields[encoded]))
  const size = Buffer.byteLength(bytes)
  if (size <= limits[name]) return bytes
  const limit = formatSize(limits[name])
  throw new RockeryError('TOO_LARGE', `its ${name} of ${formatNumber(size)} bytes is past the limit of ${limit}.`)
}

/** Node's decoder passes over whatever is not base64, so the result must give the text back. */
function fromBase64(name: string, text: unknown): Buffer {
  if (typeof text === 'string') {
    const bytes = Buffer.from(text, 'base64')
    const digits = text.length % 4 === 0 ? text.replace(/==?$/, '') : text
    const count = Math.ceil((bytes.length * 4) / 3)
    if (bytes.toString('base64').slice(0, count) === digits || bytes.toString('base64url') === digits) return bytes
  }
  throw flaw(`"${name}" is not valid base64.`)
}

function deadlineOf(given: unknown): number | undefined {
  if (given === undefined || given === null) return undefined
  if (typeof given === 'number' && given >= 0 && given <= Number.MAX_SAFE_INTEGER) return given
  throw flaw('"expiresAt" must be a number of milliseconds since 1970.')
}
