import { checkedOptions, invalid } from './arguments.js'
import { type BackupInfo, checkedBackups } from './backups.js'
import { type Change, type ChangesOptions, Feed } from './changes.js'
import { RockeryError } from './errors.js'
import { Family } from './family.js'
import type { Handle } from './handle.js'
import { addon, native } from './native.js'
import { type OperationList, pack } from './operations.js'
import {
  checkedFamilyName,
  checkedFamilyOptions,
  checkedPath,
  type Codecs,
  type FamilyOptions,
  familySettings,
  RESERVED,
  type TransactionOptions,
  transactionRules,
  type WriteOptions,
  writeRules,
} from './options.js'
import { Snapshot } from './snapshot.js'
import { readStats, type Stats } from './stats.js'
import { Table } from './table.js'
import { transact, transactSync } from './transact.js'
import { Transaction } from './transaction.js'

/**
 * A handle of an open database. It is also the default column family.
 * Handles of one folder share an instance, in any thread, until the last is closed or collected.
 */
export class Database<K = Buffer, V = Buffer> extends Family<K, V> implements AsyncDisposable {
  readonly #path: string

  /** @internal */
  constructor(handle: Handle, table: Table<K, V>, path: string) {
    super(handle, table)
    this.#path = path
  }

  /** The folder, as it was given to `open`. */
  get path(): string {
    return this.#path
  }

  /** The names of the column families, `'default'` first. */
  get cfNames(): string[] {
    return [...this.handle.families().keys()].filter((name) => !name.startsWith(RESERVED))
  }

  /** The number of the last write: 0 in a new database, and one more for each operation. */
  get latestSequenceNumber(): number {
    this.handle.check()
    return native(() => addon.latestSequence(this.handle.id))
  }

  /** Gives a column family as bytes. Throws `UNKNOWN_CF` if there is none. */
  cf(name: string): Family
  /** Gives a column family through `codecs`. Throws `UNKNOWN_CF` if there is none. */
  cf<FK = Buffer, FV = Buffer>(name: string, codecs: Codecs<FK, FV> | undefined): Family<FK, FV>
  cf<FK, FV>(name: string, codecs?: Codecs<FK, FV>): Family<FK, FV> {
    this.handle.check()
    return new Family(this.handle, Table.checked(this.handle.family(checkedFamilyName(name)), codecs))
  }

  /** Creates a column family of bytes, or gives the existing one. */
  createCf(name: string): Promise<Family>
  /**
   * Creates a column family. It is safe to call at every start: it then gives the existing one, retuned. Fails with
   * `EXISTS` if `ttl` or `merge` would change what that one's stored bytes mean.
   */
  createCf<FK = Buffer, FV = Buffer>(name: string, options: FamilyOptions<FK, FV> | undefined): Promise<Family<FK, FV>>
  async createCf<FK, FV>(name: string, options?: FamilyOptions<FK, FV>): Promise<Family<FK, FV>> {
    this.handle.checkWritable()
    return createFamily(this.handle, checkedFamilyName(name), options)
  }

  /** Drops a column family and all that it holds, after this thread's earlier writes. `UNKNOWN_CF` if there is none. */
  async dropCf(name: string): Promise<void> {
    const { handle } = this
    handle.checkWritable()
    checkedFamilyName(name)
    await handle.inOrder((id) => addon.dropFamily(handle.id, id, name))
  }

  /** Stores all of the operations or none, and gives their number. */
  tx<Families extends readonly unknown[]>(
    operations: OperationList<K, V, Families>,
    options?: WriteOptions,
  ): Promise<number>
  /**
   * Runs `fn` as a serializable transaction, and gives what it returns. If `fn` throws, nothing is stored.
   * If another write has changed a key or a range that it read, `fn` runs again, so it should have no other effects.
   *
   * @example
   * ```ts
   * await db.tx(async (tx) => tx.put('visits', ((await tx.get('visits')) ?? 0) + 1))
   * ```
   */
  tx<T>(fn: (tx: Transaction<K, V>) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>
  tx(work: unknown, options?: TransactionOptions): Promise<unknown> {
    try {
      const { handle, table } = this
      handle.checkWritable()
      if (typeof work === 'function') {
        const given = checkedOptions('tx', options, transactionRules)
        return transact(handle, (attempt) => work(new Transaction(attempt, table)), given)
      }
      const { sync = handle.sync } = checkedOptions<WriteOptions>('tx', options, writeRules)
      const count = checkedList(work).length
      return handle.writer.commit(handle, pack(handle, table, checkedList(work)), sync).then(() => count)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  /** The same as {@link tx}, blocking. */
  txSync<Families extends readonly unknown[]>(operations: OperationList<K, V, Families>, options?: WriteOptions): number
  /** The same as {@link tx}, blocking. It refuses a function that returns a promise. */
  txSync<T>(fn: (tx: Transaction<K, V>) => T extends PromiseLike<unknown> ? never : T, options?: TransactionOptions): T
  txSync(work: unknown, options?: TransactionOptions): unknown {
    const { handle, table } = this
    handle.checkWritable()
    if (typeof work === 'function') {
      const given = checkedOptions('txSync', options, transactionRules)
      return transactSync(handle, (attempt) => work(new Transaction(attempt, table)), given)
    }
    const { sync = handle.sync } = checkedOptions<WriteOptions>('txSync', options, writeRules)
    const list = checkedList(work)
    const operations = pack(handle, table, list)
    handle.writer.operations.appendAll(operations)
    handle.writer.commitLastSync(handle, sync)
    return list.length
  }

  /** Gives all families as they are now, with every write that has resolved. `UNSUPPORTED` in a follower. */
  snapshot(): Snapshot<K, V> {
    this.handle.check()
    if (this.handle.mode !== 'follower') return new Snapshot(this.handle, this.table)
    throw new RockeryError(
      'UNSUPPORTED',
      'A follower has no snapshots. Its data stays as it is until you call catchUp.',
    )
  }

  /**
   * Gives each commit after the sequence number `since`, in order, and then waits for new ones. Ingests and expiry are
   * not among them. Fails with `NOT_FOUND` if part of them has left the log: see the option `keepChanges`.
   *
   * @example
   * ```ts
   * for await (const { sequence, operations } of db.changes({ since })) await replica.tx(operations)
   * ```
   */
  changes(options?: ChangesOptions): AsyncIterableIterator<Change<K, V>> {
    return new Feed(this.handle, this.table, options)
  }

  /** Makes a follower see what the writer has written so far, its new families too. Open cursors stay as they are. */
  async catchUp(): Promise<void> {
    this.handle.check()
    if (this.handle.mode === 'follower') return this.handle.catchUp()
    throw new RockeryError('UNSUPPORTED', `Only a follower catches up. Open ${this.path} with mode: 'follower'.`)
  }

  /**
   * Makes `path` a database with all that this one holds now, queues included. On the same file system the two share
   * their table files, so it is quick and takes little room. Fails with `EXISTS` unless `path` is missing or empty.
   */
  async createCheckpoint(path: string | URL): Promise<void> {
    const { handle } = this
    handle.checkWritable()
    const target = checkedPath(path)
    await handle.inOrder((id) => addon.createCheckpoint(handle.id, id, target))
  }

  /** Adds a backup of everything to the folder `dir`. It copies only the table files that earlier ones there lack. */
  async createBackup(dir: string | URL): Promise<BackupInfo> {
    const { handle } = this
    handle.checkWritable()
    const backups = checkedBackups(dir)
    return JSON.parse(await handle.inOrder<string>((id) => addon.createBackup(handle.id, id, backups)))
  }

  /** Sizes, key counts and the state of the background work. It reads no file. */
  stats(): Stats {
    return readStats(this.handle)
  }

  /**
   * Closes this handle, after its writes. Its families, cursors, snapshots and transactions then give `CLOSED`.
   * The last handle to close fsyncs the log and frees the folder. It may be called twice.
   */
  close(): Promise<void> {
    return this.handle.close()
  }

  /** Closes it, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}

function checkedList(work: unknown): unknown[] {
  if (Array.isArray(work)) return work
  throw invalid('a transaction', 'a function or an array of operations', work)
}

/** Creates or retunes a family of any name. */
export async function createFamily<K, V>(
  handle: Handle,
  name: string,
  given?: FamilyOptions<K, V>,
): Promise<Family<K, V>> {
  const options = checkedFamilyOptions(name, given)
  const settings = JSON.stringify(familySettings(options))
  await handle.inOrder((id) => addon.createFamily(handle.id, id, name, settings))
  return new Family(handle, new Table(handle.family(name), options))
}
