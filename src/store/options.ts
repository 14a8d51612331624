// The options of the store, their checks, and their translation into RocksDB's names.
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import {
  aBoolean,
  aDuration,
  anInteger,
  anObject,
  aSignal,
  aText,
  checked,
  checkedOptions,
  oneOf,
  orInfinity,
  rule,
  type Rules,
  show,
} from './arguments.js'
import { aCodec, type Codec, int64, json } from './codecs.js'
import { RockeryError } from './errors.js'
import { msgpack } from './msgpack.js'
import { COMPRESSIONS, type RocksDbOptions, type Settings, translate } from './rocksdb-options.js'

/**
 * A codec that gives `T`. The first form keeps what it takes from widening `T`, as that of `binary` would. The second lets
 * an inline codec state `T` on `encode` alone.
 *
 * @inline
 */
type CodecOf<T> = Codec<NoInfer<T>, T> | { encode: (value: T) => Uint8Array | string; decode(bytes: Buffer): T }

/** How a family's keys and values become bytes. Codecs belong to the object that has them, and are not stored. */
export interface Codecs<K = Buffer, V = Buffer> {
  /** Default: `binary`. Keys sort by their encoded bytes. */
  keys?: CodecOf<K>
  /** Default: `binary`. */
  values?: CodecOf<V>
}

/** The options of a column family. All but the codecs are stored: those given later replace them, and the rest stay. */
export interface FamilyOptions<K = Buffer, V = Buffer> extends Codecs<K, V> {
  /** How new table files are compressed. Default: `'lz4'`. */
  compression?: 'lz4' | 'none' | 'snappy' | 'zstd' | 'zlib' | 'bzip2' | 'lz4hc'
  /** Makes forward scans faster within prefixes of this many bytes or more. It never changes a result. */
  prefixLength?: number
  /**
   * Keys expire this many milliseconds after they were put. With `Infinity`, only those whose `put` says so.
   * Only a new family can take it, and not with `merge`.
   */
  ttl?: number
  /**
   * What `merge` does: `'add'` sums `int64` counters, `'max'` keeps the greatest in byte order, and `'append'` joins
   * without a separator. Only a new family can take it.
   */
  merge?: 'add' | 'max' | 'append'
  /** Any RocksDB option, under its own name or under rocker's. */
  rocksdb?: RocksDbOptions
}

/** The options of {@link open}. Family options among them apply to the default family. */
export interface OpenOptions<K = Buffer, V = Buffer> extends FamilyOptions<K, V> {
  /** Default: `true`. Otherwise a missing database gives `NOT_FOUND`. */
  createIfMissing?: boolean
  /** Default: `false`. Otherwise an existing database gives `EXISTS`. */
  errorIfExists?: boolean
  /**
   * Default: `'write'`. `'readOnly'` sees the data as of its opening. `'follower'` reads beside a writer in another
   * process, and has `catchUp` but no snapshots. Neither takes the lock or changes a file.
   */
  mode?: 'write' | 'readOnly' | 'follower'
  /** Whether this handle's writes reach the disk before they resolve. Default: `false`, for an fsync within a second. */
  sync?: boolean
  /** The budget of all read caches, in bytes. Default: 256 MiB. */
  cacheSize?: number
  /**
   * For how many milliseconds the log is kept after its writes have reached table files, for `changes` to resume from.
   * Default: 0. It is stored, and stays until it is given again.
   */
  keepChanges?: number
  /** Column families to create if they are missing, or else to retune. Codecs are refused here: give them to `cf`. */
  families?: Record<string, Omit<FamilyOptions, keyof Codecs>>
}

/** The options of any write. */
export interface WriteOptions {
  /** Whether it reaches the disk before it resolves. Default: the handle's `sync`. */
  sync?: boolean
}

/** When a key expires, in place of its family's `ttl`, which it must have. Give one of the two. `Infinity` is never. */
export interface Expiry {
  /** After this many milliseconds. */
  ttl?: number
  /** At this time, in milliseconds since 1970. */
  expiresAt?: number
}

/** The options of `put`. */
export interface PutOptions extends WriteOptions, Expiry {}

/** The options of a transaction that runs a function. */
export interface TransactionOptions extends WriteOptions {
  /** Gives the transaction up, unless it is committing already. */
  signal?: AbortSignal
  /** How often the function may run before the transaction fails with `CONFLICT`. Default: 100. */
  attempts?: number
}

const aTtl = orInfinity(rule('a number of milliseconds above 0', (value) => aDuration.accepts(value) && value !== 0))

export const codecRules: Rules<Codecs> = { keys: aCodec, values: aCodec }
export const writeRules: Rules<WriteOptions> = { sync: aBoolean }
export const expiryRules: Rules<Expiry> = { ttl: aTtl, expiresAt: orInfinity(aDuration) }
export const putRules: Rules<PutOptions> = { ...writeRules, ...expiryRules }
export const transactionRules: Rules<TransactionOptions> = {
  ...writeRules,
  signal: aSignal,
  attempts: orInfinity(anInteger(1)),
}

/** The time at which a put expires, if it says. */
export function checkedDeadline({ ttl, expiresAt }: { ttl?: unknown; expiresAt?: unknown }): number | undefined {
  if (ttl === undefined)
    return expiresAt === undefined ? undefined : checked('expiresAt', expiresAt as number, expiryRules.expiresAt)
  if (expiresAt === undefined) return Date.now() + checked('ttl', ttl as number, aTtl)
  throw new RockeryError('INVALID_ARGUMENT', 'A put has both ttl and expiresAt. Give one of them.')
}

export const MERGES = { add: 'UInt64AddOperator', max: 'MaxOperator', append: '{id=StringAppendOperator;delimiter=;}' }

export const familyRules: Rules<FamilyOptions> = {
  ...codecRules,
  compression: oneOf(...Object.keys(COMPRESSIONS)),
  prefixLength: anInteger(1, 65_536),
  ttl: aTtl,
  merge: oneOf(...Object.keys(MERGES)),
  rocksdb: anObject,
}

export const openRules: Rules<OpenOptions> = {
  ...familyRules,
  createIfMissing: aBoolean,
  errorIfExists: aBoolean,
  mode: oneOf('write', 'readOnly', 'follower'),
  sync: aBoolean,
  cacheSize: anInteger(0, 2 ** 40),
  keepChanges: orInfinity(aDuration),
  families: anObject,
}

/** Checked family options under RocksDB's names. */
export function familySettings(options: Omit<FamilyOptions, keyof Codecs>): Settings {
  // The cache is the database's, so a family's optimize_for_point_lookup does not size it.
  const { cacheSize: _, ...settings } = translate(options.rocksdb ?? {}, ownSettings(options), 'family')
  return settings
}

/** Checked options of `open`: the default family's with the database's, and those that hold for this open alone. */
export function databaseSettings(options: Omit<OpenOptions, keyof Codecs>): {
  settings: Settings
  createIfMissing: boolean
  errorIfExists: boolean
  cacheSize: number | undefined
} {
  const ours = { ...ownSettings(options), ...logSettings(options.keepChanges) }
  const { create_if_missing, error_if_exists, cacheSize, ...settings } = translate(
    options.rocksdb ?? {},
    ours,
    'database',
  )
  return {
    settings,
    createIfMissing: options.createIfMissing ?? create_if_missing !== 'false',
    errorIfExists: options.errorIfExists ?? error_if_exists === 'true',
    cacheSize: options.cacheSize ?? (cacheSize === undefined ? undefined : Number(cacheSize)),
  }
}

/** Refuses the codecs of ours with which an operator would give a wrong result without a word. */
function checkMerge({ merge, values }: { merge?: string; values?: unknown }): void {
  if (merge === 'max' && values === int64) {
    const message = "merge: 'max' compares bytes, and those of int64 do not sort by number. Use the codec ordered."
    throw new RockeryError('INVALID_ARGUMENT', message)
  }
  if (merge === 'add' && (values === json() || values === msgpack())) {
    throw new RockeryError('INVALID_ARGUMENT', "merge: 'add' sums counters of 8 bytes. Use the codec int64.")
  }
}

function ownSettings(options: Omit<FamilyOptions, keyof Codecs>): Settings {
  checkMerge(options)
  const { compression, prefixLength, ttl, merge } = options
  const settings: Settings = {}
  if (compression !== undefined) settings.compression = COMPRESSIONS[compression]
  if (prefixLength !== undefined) settings.prefix_extractor = `rocksdb.FixedPrefix.${prefixLength}`
  if (ttl !== undefined) settings.rockery_ttl = String(ttl === Infinity ? 0 : Math.ceil(ttl))
  if (merge !== undefined) settings.merge_operator = MERGES[merge]
  return settings
}

function logSettings(keepChanges: number | undefined): Settings {
  const CENTURY = 100 * 365 * 86_400
  return keepChanges === undefined ? {} : { WAL_ttl_seconds: String(Math.min(Math.ceil(keepChanges / 1000), CENTURY)) }
}

export function checkedFamilyOptions<K, V>(
  name: string,
  options: FamilyOptions<K, V> | undefined,
): FamilyOptions<K, V> {
  return checkedOptions(`the family ${show(name)}`, options, familyRules)
}

/** The settings of one of `open`'s `families`. No object comes of it, so nothing could hold its codecs. */
export function declaredSettings(name: string, given: FamilyOptions | undefined): Settings {
  const options = checkedFamilyOptions(name, given)
  if (!options.keys && !options.values) return familySettings(options)
  throw new RockeryError(
    'INVALID_ARGUMENT',
    `The option families takes no codecs. Give them to db.cf(${show(name)}, { keys, values }), or to createCf.`,
  )
}

export const RESERVED = 'rockery:'

const aFamilyName = aText('a name', 1024)

export function checkedFamilyName(name: string): string {
  if (!checked('the name of a column family', name, aFamilyName).startsWith(RESERVED)) return name
  throw new RockeryError('INVALID_ARGUMENT', `Names that start with '${RESERVED}' are reserved. Rename ${show(name)}.`)
}

const aPath = aText('a path', 32_767)

/** An absolute path, so that a later change of the working folder does not matter. */
export function checkedPath(path: string | URL, name = 'the path'): string {
  const isFileUrl = path instanceof URL && path.href.startsWith('file:///') && !/%2f/i.test(path.pathname)
  return resolve(checked(name, isFileUrl ? fileURLToPath(path) : (path as string), aPath))
}
