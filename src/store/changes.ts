// The feed of commits. `crates/store/src/changes.rs` has the layout in which they arrive.
import { anInteger, aSignal, checkedOptions } from './arguments.js'
import { readDeadline, readOperations, type StoredOperation } from './batch.js'
import { shared } from './bytes.js'
import { adopt, type Child, release } from './children.js'
import { decode } from './codecs.js'
import type { Handle } from './handle.js'
import { addon, native } from './native.js'
import { RESERVED } from './options.js'
import { Table } from './table.js'

/** A write as it was stored. */
export type ChangedEntry<K = Buffer, V = Buffer> =
  | { type: 'put'; key: K; value: V; expiresAt?: number }
  | { type: 'merge'; key: K; value: V }
  | { type: 'delete'; key: K }
  | { type: 'deleteRange'; from: K; to: K }

/** One commit. */
export interface Change<K = Buffer, V = Buffer> {
  /** The number of its last operation. Give it as `since` to go on after this commit. */
  sequence: number
  /**
   * Its writes, in a form that `tx` takes. Those of the default family have the database's codecs and no `cf`. All
   * others are bytes, with the name of their family; so is a range delete, since its bounds need not be keys.
   */
  operations: (
    (Exclude<ChangedEntry<K, V>, { type: 'deleteRange' }> & { cf?: undefined }) | (ChangedEntry & { cf: string })
  )[]
}

/** The options of {@link Database.changes}. */
export interface ChangesOptions {
  /** The commits after this sequence number. Default: the latest, so only new ones. */
  since?: number
  /** Ends the feed, with its reason. */
  signal?: AbortSignal
}

const COMMIT_HEADER = 12

/** Not a generator, whose `return` would wait behind a `next` that may never end. */
export class Feed<K, V> implements AsyncIterableIterator<Change<K, V>> {
  readonly #handle: Handle
  readonly #home: Table<K, V>
  #signal: AbortSignal | undefined
  /** `undefined` once the feed has ended. */
  #child: Child | undefined
  /** Why it could not start. */
  #failure: { error: unknown } | undefined
  #commits: Iterator<Change<K, V>> = [].values()
  #queue: Promise<unknown> = Promise.resolve()
  #stopWaiting: ((reason: unknown) => void) | undefined

  constructor(handle: Handle, home: Table<K, V>, options: ChangesOptions | undefined) {
    this.#handle = handle
    this.#home = home
    try {
      handle.check()
      const { since, signal } = checkedOptions('changes', options, { since: anInteger(0), signal: aSignal })
      this.#signal = signal
      this.#child = adopt(
        this,
        handle,
        native(() => addon.feed(handle.id, since)),
      )
    } catch (error) {
      this.#failure = { error }
    }
  }

  [Symbol.asyncIterator](): this {
    return this
  }

  next(): Promise<IteratorResult<Change<K, V>>> {
    const result = this.#queue.then(() => this.#next())
    this.#queue = result.catch(() => this.return())
    return result
  }

  async return(): Promise<IteratorReturnResult<undefined>> {
    if (this.#child) release(this.#child)
    this.#child = this.#failure = undefined
    this.#stopWaiting?.(undefined)
    return { done: true, value: undefined }
  }

  async #next(): Promise<IteratorResult<Change<K, V>>> {
    if (this.#failure) throw this.#failure.error
    while (this.#child) {
      this.#signal?.throwIfAborted()
      this.#handle.check()
      const next = this.#commits.next()
      if (!next.done) return next
      try {
        this.#commits = this.#unpack(await this.#read(this.#child.id))
      } catch (error) {
        if (this.#child) throw error
      }
    }
    return { done: true, value: undefined }
  }

  #read(feed: number): Promise<Buffer> {
    const handle = this.#handle
    const wait = handle.waitFor<Buffer>((id) => addon.readFeed(handle.id, id, feed), this.#signal)
    this.#stopWaiting = wait.giveUp
    return wait.result
  }

  *#unpack(bytes: Buffer): Generator<Change<K, V>> {
    shared(bytes)
    const visible = [...this.#handle.families().values()].filter(({ name }) => !name.startsWith(RESERVED))
    const tables = new Map(visible.map((info) => [info.id, new Table(info)]))
    for (let at = 0; at < bytes.length;) {
      const sequence = bytes.readDoubleLE(at)
      const records = bytes.subarray(at + COMMIT_HEADER, (at += COMMIT_HEADER + bytes.readUInt32LE(at + 8)))
      const operations: unknown[] = []
      for (const operation of readOperations(records)) {
        const table = tables.get(operation.family)
        if (operation.family === 0 && operation.type !== 'deleteRange') operations.push(entryOf(this.#home, operation))
        else if (table) operations.push({ ...entryOf(table, operation), cf: table.info.name })
      }
      if (operations.length > 0) yield { sequence, operations } as Change<K, V>
    }
  }
}

function entryOf<K, V>(table: Table<K, V>, { type, key, value }: StoredOperation): ChangedEntry<K, V> {
  const keyOf = (bytes: Buffer): K => decode(table.keys, bytes, 0, bytes.length, true)
  if (type === 'delete') return { type, key: keyOf(key) }
  if (type === 'deleteRange') return { type, from: keyOf(key), to: keyOf(value) }
  const entry = { type, key: keyOf(key), value: table.decodeValue(value, 0, value.length, true) }
  return table.trailer > 0 ? { ...entry, type: 'put', expiresAt: readDeadline(value, value.length) } : entry
}
