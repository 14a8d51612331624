/**
 * Rockery as an abstract-level database, for Level's ecosystem. It needs the package abstract-level.
 *
 * @module rockery/level
 */
import type { AbstractDatabaseOptions, AbstractOpenOptions } from 'abstract-level'
import { type Database, open, type OpenOptions, type Reader, RockeryError, type Snapshot } from '../../index.js'
import { cursorOf, LevelIterator, type LevelRange, spanOf } from './iterator.js'
import { AbstractLevel, AbstractSnapshot } from './peer.js'

/** The options of {@link RockeryLevel}: Level's own, and Rockery's under one name. */
export interface RockeryLevelOptions<K = string, V = string> extends AbstractDatabaseOptions<K, V> {
  /** Passed to `open`, such as `{ cacheSize, compression, sync }`. Level's encodings take the place of codecs. */
  rockery?: Omit<OpenOptions, 'keys' | 'values' | 'createIfMissing' | 'errorIfExists'>
}

interface Reading {
  snapshot?: LevelSnapshot
}

interface Writing {
  sync?: boolean
}

const FEATURES = {
  encodings: { buffer: true },
  has: true,
  getSync: true,
  implicitSnapshots: true,
  explicitSnapshots: true,
  createIfMissing: true,
  errorIfExists: true,
  permanence: true,
  signals: { iterators: true },
}

/** How many keys a `clear` that has to read them deletes in one write. */
const CLEAR_STEP = 1000

class LevelSnapshot extends AbstractSnapshot {
  constructor(
    readonly reader: Snapshot,
    options: object,
  ) {
    super(options)
  }

  async _close(): Promise<void> {
    this.reader.close()
  }
}

/**
 * An abstract-level database on the default family of a Rockery folder. Writes take `sync`, as in classic-level.
 *
 * @example
 * ```ts
 * const db = new RockeryLevel<string, User>('./data', { valueEncoding: 'json' })
 * await db.put('ada', { born: 1815 })
 * ```
 */
export class RockeryLevel<K = string, V = string> extends AbstractLevel<string | Buffer | Uint8Array, K, V> {
  /** The folder, as it was given. */
  readonly location: string
  /** abstract-level calls nothing that uses it unless the database is open. */
  #db!: Database

  /** Starts to open `location`. Calls made meanwhile wait for that. */
  constructor(location: string, options?: RockeryLevelOptions<K, V>) {
    if (typeof location !== 'string' || location === '') {
      throw new RockeryError('INVALID_ARGUMENT', "RockeryLevel needs a folder, as in new RockeryLevel('./data').")
    }
    super(FEATURES, options)
    this.location = location
  }

  /** @internal */
  async _open({ createIfMissing, errorIfExists, rockery }: AbstractOpenOptions & RockeryLevelOptions): Promise<void> {
    try {
      const codecs = { keys: undefined, values: undefined }
      this.#db = await open(this.location, { ...rockery, ...codecs, createIfMissing, errorIfExists })
    } catch (cause) {
      throw cause instanceof RockeryError ? inLevelTerms(cause) : cause
    }
  }

  /** @internal */
  _close(): Promise<void> {
    return this.#db.close()
  }

  /** @internal */
  _get(key: Buffer, options: Reading): Promise<Buffer | undefined> {
    return this.#reader(options).get(key)
  }

  /** @internal */
  _getSync(key: Buffer, options: Reading): Buffer | undefined {
    return this.#reader(options).getSync(key)
  }

  /** @internal */
  _getMany(keys: Buffer[], options: Reading): Promise<(Buffer | undefined)[]> {
    return this.#reader(options).multiGet(keys)
  }

  /** @internal */
  _has(key: Buffer, options: Reading): Promise<boolean> {
    return this.#reader(options).has(key)
  }

  /** @internal */
  async _hasMany(keys: Buffer[], options: Reading): Promise<boolean[]> {
    return (await this._getMany(keys, options)).map((value) => value !== undefined)
  }

  /** @internal */
  _put(key: Buffer, value: Buffer, options: Writing): Promise<void> {
    return this.#db.put(key, value, syncOf(options))
  }

  /** @internal */
  _del(key: Buffer, options: Writing): Promise<void> {
    return this.#db.delete(key, syncOf(options))
  }

  /** @internal */
  async _batch(operations: { type: 'put' | 'del'; key: Buffer; value: Buffer }[], options: Writing): Promise<void> {
    await this.#db.tx(
      operations.map(({ type, key, value }) =>
        type === 'put' ? { type, key, value } : { type: 'delete' as const, key },
      ),
      syncOf(options),
    )
  }

  /** @internal */
  async _clear(options: LevelRange & Reading & Writing): Promise<void> {
    const { gte, lt } = spanOf(options)
    const sync = syncOf(options)
    if (options.limit < 0 && !options.snapshot) {
      if (lt) return Buffer.compare(gte, lt) < 0 ? this.#db.deleteRange(gte, lt, sync) : undefined
      if (gte.length === 0) return this.#db.clear(sync)
    }
    const cursor = cursorOf(this.#reader(options), { ...options, values: false })
    try {
      for (let entries; (entries = await cursor.nextMany(CLEAR_STEP)).length > 0;) {
        await this.#db.tx(
          entries.map(({ key }) => ({ type: 'delete' as const, key })),
          sync,
        )
      }
    } finally {
      cursor.close()
    }
  }

  /** @internal */
  _iterator(options: LevelRange & Reading): LevelIterator<this> {
    return new LevelIterator(this, this.#reader(options), options)
  }

  /** @internal */
  _snapshot(options: object): LevelSnapshot {
    return new LevelSnapshot(this.#db.snapshot(), options)
  }

  #reader({ snapshot }: Reading): Reader {
    return snapshot ? snapshot.reader : this.#db
  }
}

/** Level's modules tell why an open failed by this code and these words. */
function inLevelTerms(cause: RockeryError): Error {
  const { code, message } = cause
  if (code === 'LOCKED') return Object.assign(new Error(message, { cause }), { code: 'LEVEL_LOCKED' })
  if (code === 'NOT_FOUND') return new RockeryError(code, `The database does not exist. ${message}`, { cause })
  if (code === 'EXISTS') return new RockeryError(code, `The database exists. ${message}`, { cause })
  return cause
}

/** Level's options carry its encodings and whatever its modules add, which the store would refuse. */
function syncOf({ sync }: Writing): Writing | undefined {
  return sync === undefined ? undefined : { sync }
}
