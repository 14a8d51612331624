// The option `rocksdb`: RocksDB's names and rocker's, as the text that RocksDB's option parser takes.
import { anObject, invalid, show, unknownOption } from './arguments.js'
import { RockeryError } from './errors.js'
import { MACROS, RENAMED } from './rocker-names.js'
import { NO_FIFO, OF_DATABASE, OF_FAMILY, REFUSED } from './rocksdb-names.js'
import type { Kind } from './rocksdb-values.js'

/** RocksDB's options, by their own names or by rocker's. A nested one is an object, or has a dotted name. */
export interface RocksDbOptions {
  [name: string]: string | number | bigint | boolean | readonly (string | number)[] | RocksDbOptions | undefined
}

/** RocksDB's option names, dotted where they nest, and their values. */
export type Settings = Record<string, string>

export const COMPRESSIONS = {
  lz4: 'kLZ4Compression',
  none: 'kNoCompression',
  snappy: 'kSnappyCompression',
  zstd: 'kZSTD',
  zlib: 'kZlibCompression',
  bzip2: 'kBZip2Compression',
  lz4hc: 'kLZ4HCCompression',
}

const DEEPEST = 3

/**
 * Layers what the macros in `options` stand for, then `ours`, then the rest of `options`. The result may have
 * `cacheSize`, which is not RocksDB's.
 */
export function translate(options: RocksDbOptions, ours: Settings, scope: 'database' | 'family'): Settings {
  const macros = new Map<string, Settings>()
  const explicit: Settings = {}
  for (const [given, value] of flatten(options)) {
    const short = given.replace(/^set_/, '')
    const name = RENAMED.get(short) ?? short
    if (isHarmless(given, name, value)) continue
    const macro = MACROS.get(name)
    const kind = macro?.kind ?? OF_FAMILY.get(name) ?? OF_DATABASE.get(name)
    if (kind === undefined) throw unknown(given)
    const text = spell(given, kind, value)
    if (text === 'kCompactionStyleFIFO') throw refused(given, NO_FIFO)
    const pairs = Object.entries(macro?.expand(text) ?? { [name]: text }).map(([key, part]) => [key, String(part)])
    if (scope === 'family' && pairs.some(([key]) => OF_DATABASE.has(key))) {
      const advice = 'Give it to open itself'
      throw new RockeryError(
        'INVALID_ARGUMENT',
        `The option ${given} is for the whole database, not for a family. ${advice}.`,
      )
    }
    if (macro) macros.set(name, Object.fromEntries(pairs))
    else explicit[name] = text
  }
  return Object.assign({}, ...[...MACROS.keys()].map((name) => macros.get(name)), ours, explicit)
}

function flatten(options: object, prefix = ''): [string, unknown][] {
  return Object.entries(options).flatMap(([key, value]): [string, unknown][] => {
    const name = prefix + key
    if (value === undefined) return []
    return anObject.accepts(value) && name.split('.').length < DEEPEST ? flatten(value, `${name}.`) : [[name, value]]
  })
}

/** Whether it is a refused option with a value that changes nothing. Throws for its other values. */
function isHarmless(given: string, name: string, value: unknown): boolean {
  const parts = name.split('.')
  const refusal = REFUSED.get(parts[0]) ?? REFUSED.get(parts.slice(0, 2).join('.'))
  if (refusal === undefined) return false
  const [reason, harmless] = refusal
  if (isScalar(value) && harmless?.test(String(value))) return true
  throw refused(given, reason)
}

const isScalar = (value: unknown): boolean => ['string', 'number', 'bigint', 'boolean'].includes(typeof value)

function spell(name: string, kind: Kind, value: unknown): string {
  const items: unknown[] = Array.isArray(value) ? value : [value]
  const text = items.every(isScalar) ? items.join(':') : undefined
  const isPlain = text !== undefined && text.length < 4096 && !/[\p{Cc}\p{Surrogate}]/u.test(text)
  const spelt = isPlain ? kind.spell(text) : undefined
  if (spelt === undefined) throw invalid(`the RocksDB option ${name}`, kind.expected, value)
  return spelt
}

function refused(name: string, reason: string): RockeryError {
  return new RockeryError('UNSUPPORTED', `The RocksDB option ${show(name)} is refused: ${reason}.`)
}

function unknown(name: string): RockeryError {
  const names = [OF_FAMILY, OF_DATABASE, MACROS, RENAMED].flatMap((table) => [...table.keys()])
  const nested = names.find((known) => known.endsWith(`.${name.replace(/^set_/, '')}`))
  const known = name.startsWith('set_') ? names.map((known) => `set_${known}`) : names
  return unknownOption('rocksdb', name, nested ? [nested] : known)
}
