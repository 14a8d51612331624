// The option `rocksdb`: RocksDB's own names, as the text that its option parser takes.
import { invalid, show } from './arguments.js'
import { RockeryError } from './errors.js'

/** RocksDB's options by their own names. A nested one is an object, or has a dotted name. */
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

/** Options that may be off but never on, and why. */
const BREAKS_A_PROMISE: Record<string, string | undefined> = {
  unordered_write: 'snapshots and transactions would not be consistent',
  inplace_update_support: 'snapshots and transactions would not be consistent',
  manual_wal_flush: 'a resolved write would not survive the process',
  allow_mmap_writes: 'the log could not be fsynced beside writes',
  best_efforts_recovery: 'a damaged database would open without some of its data',
}

const DEEPEST = 3

export function translate(options: RocksDbOptions, prefix = ''): Settings {
  const settings: Settings = {}
  for (const [key, value] of Object.entries(options)) {
    const name = prefix + key
    if (value === undefined) continue
    if (!/^[A-Za-z][\w.]{0,200}$/.test(name) || name.startsWith('rockery'))
      throw invalid('a RocksDB option', 'a name', name)
    if (typeof value === 'object' && value !== null && !Array.isArray(value) && name.split('.').length < DEEPEST) {
      Object.assign(settings, translate(value as RocksDbOptions, `${name}.`))
      continue
    }
    settings[name] = Array.isArray(value) ? value.map((item) => text(name, item)).join(':') : text(name, value)
    if (Object.hasOwn(BREAKS_A_PROMISE, name) && !['false', '0'].includes(settings[name])) {
      throw new RockeryError('UNSUPPORTED', `The RocksDB option ${show(name)} is refused: ${BREAKS_A_PROMISE[name]}.`)
    }
  }
  return settings
}

function text(name: string, value: unknown): string {
  if (typeof value === 'boolean' || typeof value === 'bigint' || Number.isFinite(value)) return String(value)
  // In an option string these would end the value and start another option.
  if (typeof value === 'string' && value.length < 4096 && !/[;{}\p{Cc}\p{Surrogate}]/u.test(value)) return value
  throw invalid(`the RocksDB option ${name}`, 'a number, a boolean, or text without ; { or }', value)
}
