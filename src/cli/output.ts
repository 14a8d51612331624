// Everything the command prints. Results go to standard output and remarks to standard error, both escaped.
import { isUtf8 } from 'node:buffer'
import { once } from 'node:events'

/** The option that every command has. */
export interface OutputOptions {
  json?: boolean
}

/** What a terminal would obey instead of showing: controls, line separators and changes of the writing direction. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu
const NAMED: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }
const UNITS = ['KiB', 'MiB', 'GiB', 'TiB']

const hex = (code: number, digits: number): string => code.toString(16).padStart(digits, '0')
const asUnicode = (character: string): string => `\\u${hex(character.charCodeAt(0), 4)}`

/** Text as one line that cannot steer a terminal. Escaping twice changes nothing. */
export function escapeText(text: string): string {
  return text.replace(UNSAFE, (c) => NAMED[c] ?? (c < '\x80' ? `\\x${hex(c.charCodeAt(0), 2)}` : asUnicode(c)))
}

/** A key or a value as one line. A backslash is doubled, so that different bytes never look alike. */
export function escapeBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return escapeText(bytes.toString().replaceAll('\\', '\\\\'))
  return bytes
    .toString('latin1')
    .replace(/[^ -[\]-~]/g, (c) => (c === '\\' ? '\\\\' : (NAMED[c] ?? `\\x${hex(c.charCodeAt(0), 2)}`)))
}

/** One line of JSON, with nothing unsafe left raw. A bigint becomes a string, bytes `{ base64 }`, a Map or Set an array. */
export function toJson(value: unknown): string {
  return (JSON.stringify(value, plain) ?? 'null').replace(UNSAFE, asUnicode)
}

function plain(this: Record<string, unknown>, name: string, value: unknown): unknown {
  const original = this[name]
  if (original instanceof Uint8Array) return { base64: Buffer.from(original).toString('base64') }
  if (value instanceof Map || value instanceof Set) return [...value]
  return typeof value === 'bigint' ? String(value) : value
}

/** The JSON field for some bytes: `name` if they are UTF-8, and otherwise `nameBase64`. */
export function bytesField(name: string, bytes: Buffer): Record<string, string> {
  return isUtf8(bytes) ? { [name]: bytes.toString() } : { [`${name}Base64`]: bytes.toString('base64') }
}

/** Writes to standard output as it is, and waits while the reader lags. */
export async function write(chunk: string | Uint8Array): Promise<void> {
  if (!process.stdout.write(chunk)) await once(process.stdout, 'drain')
}

/** Prints lines, each escaped. */
export function print(lines: string | readonly string[]): Promise<void> {
  return write([lines].flat().reduce((text, line) => `${text}${escapeText(line)}\n`, ''))
}

/** Prints a command's result: `data` with `--json`, and otherwise `lines`. */
export function report(options: OutputOptions, data: unknown, lines: string | readonly string[]): Promise<void> {
  return options.json ? write(`${toJson(data)}\n`) : print(lines)
}

/** Tells the user something that is not part of the result. */
export function remark(line: string): void {
  process.stderr.write(`${escapeText(line)}\n`)
}

/** Lines up cells in columns. The columns whose numbers are in `right` are aligned to the right. */
export function table(rows: readonly (readonly string[])[], right: readonly number[] = []): string[] {
  const cells = rows.map((row) => row.map(escapeText))
  const widths = cells[0]?.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column].length), 0))
  const pad = (cell: string, column: number): string =>
    right.includes(column) ? cell.padStart(widths[column]) : cell.padEnd(widths[column])
  return cells.map((row) => row.map(pad).join('  ').trimEnd())
}

export function formatNumber(number: number): string {
  return Math.round(number).toLocaleString('en-US')
}

/** `1 key`, `2,000 keys`. */
export function formatCount(count: number, one: string, many = `${one}s`): string {
  return `${formatNumber(count)} ${count === 1 ? one : many}`
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length)
  return power === 0 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${UNITS[power - 1]}`
}

/** A time in UTC, to the second. */
export function formatTime(time: number): string {
  const date = new Date(time)
  return Number.isNaN(date.getTime()) ? 'never' : date.toISOString().replace(/\.\d+Z$/, 'Z')
}
