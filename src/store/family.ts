import { aText, checked, checkedOptions, invalid, show } from './arguments.js'
import { Operations } from './batch.js'
import { keyBuffer, scratch, writeKey } from './bytes.js'
import type { Input } from './codecs.js'
import { RockeryError } from './errors.js'
import type { Handle } from './handle.js'
import { ingest, type IngestEntry } from './ingest.js'
import { addon, native } from './native.js'
import {
  checkedDeadline,
  checkedFamilyName,
  type Codecs,
  type FamilyOptions,
  type PutOptions,
  putRules,
  type WriteOptions,
  writeRules,
} from './options.js'
import { type Bounds, boundsRules, type Position, spanOf, writeSpan } from './range.js'
import { Reader } from './reader.js'
import { storedOptions } from './stored-options.js'
import { Table } from './table.js'

/**
 * A column family: keys in byte order, with options of their own.
 *
 * One thread's writes apply in the order of the calls, awaited or not. A write that has resolved survives the death of
 * the process; with `sync`, also that of the machine.
 */
export class Family<K = Buffer, V = Buffer> extends Reader<K, V> {
  /** @internal */
  readonly handle: Handle

  /** @internal */
  constructor(handle: Handle, table: Table<K, V>) {
    super(handle, table)
    this.handle = handle
  }

  /** The family's name. */
  get name(): string {
    return this.table.info.name
  }

  /**
   * The stored options that this family has been given, as `createCf` takes them. Those left at their defaults are
   * absent, and so are codecs and the options of the whole database. Throws `UNKNOWN_CF` if it has been dropped.
   */
  get options(): Omit<FamilyOptions, keyof Codecs> {
    const info = this.handle.family(this.name)
    if (info.id === this.table.info.id) return storedOptions(info)
    throw new RockeryError(
      'UNKNOWN_CF',
      `The column family ${show(this.name)} has been dropped. Get the new one with cf.`,
    )
  }

  /** Stores a value under a key. */
  put(key: Input<K>, value: Input<V>, options?: PutOptions): Promise<void> {
    try {
      return this.#commit(this.#addPut(key, value, options))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  /** The same as {@link put}, blocking. */
  putSync(key: Input<K>, value: Input<V>, options?: PutOptions): void {
    this.handle.writer.commitLastSync(this.handle, this.#addPut(key, value, options))
  }

  /** Removes a key, whether or not it is there. */
  delete(key: Input<K>, options?: WriteOptions): Promise<void> {
    try {
      return this.#commit(this.#addDelete(key, options))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  /** The same as {@link delete}, blocking. */
  deleteSync(key: Input<K>, options?: WriteOptions): void {
    this.handle.writer.commitLastSync(this.handle, this.#addDelete(key, options))
  }

  /** Combines a value with the key's, by the family's `merge` operator, without reading it. */
  merge(key: Input<K>, value: Input<V>, options?: WriteOptions): Promise<void> {
    try {
      return this.#commit(this.#addMerge(key, value, options))
    } catch (error) {
      return Promise.reject(error)
    }
  }

  /** The same as {@link merge}, blocking. */
  mergeSync(key: Input<K>, value: Input<V>, options?: WriteOptions): void {
    this.handle.writer.commitLastSync(this.handle, this.#addMerge(key, value, options))
  }

  /** Removes the keys from `from`, included, to `to`, excluded, in one small write. `from` must not lie after `to`. */
  async deleteRange(from: Position<K>, to: Position<K>, options?: WriteOptions): Promise<void> {
    const sync = this.#sync('deleteRange', options)
    const [start, end] = [from, to].map((key) => keyBuffer(this.table.encodeKey(key)))
    this.#operations().deleteRange(this.table.info, start, end)
    return this.#commit(sync)
  }

  /** Removes every key, at once. */
  async clear(options?: WriteOptions): Promise<void> {
    const sync = this.#sync('clear', options)
    // It reads the family and may fail at that, so it cannot share the fate of the plain writes around it.
    const operations = new Operations()
    operations.clearFamily(this.table.info)
    this.handle.check()
    return this.handle.writer.commit(this.handle, operations, sync)
  }

  /** `false` if the key is surely absent, and `true` if it may be there. It never reads the disk. */
  keyMayExist(key: Input<K>): boolean {
    this.handle.check()
    const bytes = this.table.encodeKey(key)
    return native(() => addon.keyMayExist(this.handle.id, this.table.info.id, writeKey(scratch, bytes)))
  }

  /**
   * Loads many entries, faster than any other write and in flat memory, and gives their number. They must be in the order
   * of their encoded keys, each key once. They become visible and durable together, after the last has been read, and
   * replace what their keys had. `changes` does not show them.
   */
  ingest(entries: Iterable<IngestEntry<K, V>> | AsyncIterable<IngestEntry<K, V>>): Promise<number> {
    return ingest(this.handle, this.table, entries)
  }

  /** Moves this family's writes so far from memory to table files. Durability does not need it. */
  async flush(): Promise<void> {
    const { handle } = this
    handle.checkWritable()
    await handle.afterWrites((id) => addon.flush(handle.id, id, this.table.info.id))
  }

  /**
   * Rewrites the table files of a range, by default all, to reclaim what has been deleted, overwritten or has expired.
   * RocksDB does so by itself in time. Closing the last handle ends it with `CLOSED`.
   */
  async compact(range?: Bounds<K>): Promise<void> {
    this.handle.checkWritable()
    await this.#overRange('compact', range)
  }

  /** About how many bytes a range takes, by default all: compressed on the disk, and as they are in memory. */
  async approximateSize(range?: Bounds<K>): Promise<number> {
    this.handle.check()
    return Number(await this.#overRange('approximateSize', range))
  }

  /** One of RocksDB's properties, such as `'rocksdb.levelstats'`, as text. `undefined` if it has none of that name. */
  property(name: string): string | undefined {
    this.handle.check()
    checked('the name of a property', name, aText('a name', 1024))
    return native(() => addon.property(this.handle.id, this.table.info.id, name)) ?? undefined
  }

  #overRange(call: 'compact' | 'approximateSize', range: Bounds<K> | undefined): Promise<string | undefined> {
    const { handle, table } = this
    const span = spanOf(table, checkedOptions(call, range, boundsRules))
    return handle.afterWrites<string | undefined>((id) => {
      addon[call](handle.id, id, table.info.id, span.lower.length, writeSpan(scratch, span))
    })
  }

  // Each of these runs the caller's code first, which may itself write or close, and only then joins the group.

  #addPut(key: Input<K>, value: Input<V>, options: PutOptions | undefined): boolean {
    this.handle.checkWritable()
    const given = options === undefined ? undefined : checkedOptions('put', options, putRules)
    const keyBytes = this.table.encodeKeyOfPair(key)
    const valueBytes = this.table.encodeValue(value)
    this.#operations().put(this.table.info, keyBytes, valueBytes, given && checkedDeadline(given))
    return given?.sync ?? this.handle.sync
  }

  #addDelete(key: Input<K>, options: WriteOptions | undefined): boolean {
    const sync = this.#sync('delete', options)
    const keyBytes = this.table.encodeKey(key)
    this.#operations().delete(this.table.info, keyBytes)
    return sync
  }

  #addMerge(key: Input<K>, value: Input<V>, options: WriteOptions | undefined): boolean {
    const sync = this.#sync('merge', options)
    const keyBytes = this.table.encodeKeyOfPair(key)
    const valueBytes = this.table.encodeValue(value)
    this.#operations().merge(this.table.info, keyBytes, valueBytes)
    return sync
  }

  #sync(call: string, options: WriteOptions | undefined): boolean {
    this.handle.checkWritable()
    return (options === undefined ? undefined : checkedOptions(call, options, writeRules).sync) ?? this.handle.sync
  }

  #operations(): Handle['writer']['operations'] {
    this.handle.check()
    return this.handle.writer.operations
  }

  #commit(sync: boolean): Promise<void> {
    return this.handle.writer.commitLast(this.handle, this.table.info, sync)
  }
}

/** The table of a family that is given as an object or by name, which must be of the same database as `handle`. */
export function tableOf(handle: Handle, family: unknown): Table<unknown, unknown> {
  if (typeof family === 'string') return new Table(handle.family(checkedFamilyName(family)))
  if (family instanceof Family && family.handle?.instance === handle.instance) return family.table
  throw invalid('the column family', `a name, or a family of the open database ${handle.path}`, family)
}
