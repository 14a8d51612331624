import { anInteger, checked, orInfinity } from './arguments.js'
import { readDeadline } from './batch.js'
import { keyBuffer } from './bytes.js'
import { CallLine, NOT_YET } from './call-line.js'
import { decode } from './codecs.js'
import { hasCode, RockeryError } from './errors.js'
import { overdue } from './pacing.js'
import type { Position } from './range.js'
import { readLength, ROW_HEADER, type Rows, rowsFrom, type RowSource } from './rows.js'
import type { Table } from './table.js'

/** A key and its value. */
export interface Entry<K = Buffer, V = Buffer> {
  /** The key, decoded. */
  key: K
  /** The value, decoded. */
  value: V
  /** With the range option `expiry`, in a family with `ttl`: milliseconds since 1970, or `Infinity` for never. */
  expiresAt?: number
}

/** A short scan pays for few rows, and a long one for few calls. The addon stops each fetch at 64 KiB. */
const FIRST_FETCH = 16
const LARGEST_FETCH = 4096
/** From this size on, an async scan has a thread fetch the next rows while it decodes these. */
const READ_AHEAD = 1024

const aCount = orInfinity(anInteger(0))

/**
 * Walks a range in key order, and sees the data as of its creation. Use it with `for` or `for await`, which close it
 * however they end, as `toArray` does. Otherwise close it: until then it keeps old data on the disk.
 *
 * Calls take effect in their order, awaited or not: one that returns no promise first finishes those that wait, blocking.
 */
export class Cursor<K = Buffer, V = Buffer> implements Iterable<Entry<K, V>>, AsyncIterable<Entry<K, V>>, Disposable {
  readonly #source: RowSource
  readonly #table: Table<K, V>
  readonly #values: boolean
  readonly #expiry: boolean
  #remaining: number
  #rows: Rows
  #at = 0
  #fetchSize: number
  /** The rows after `#rows`, on their way from a thread. */
  #ahead: Promise<Rows> | undefined
  readonly #calls = new CallLine(() => this.#wait())
  /** A spent cursor was closed by reaching its end, and goes on saying so. */
  #state: 'open' | 'spent' | 'closed' = 'open'

  /** @internal */
  constructor(
    source: RowSource,
    table: Table<K, V>,
    from: Buffer | undefined,
    limit: number,
    values: boolean,
    expiry: boolean,
  ) {
    this.#source = source
    this.#table = table
    this.#values = values
    this.#expiry = expiry
    this.#remaining = limit
    this.#rows = rowsFrom({ key: from, after: false })
    this.#fetchSize = limit <= 256 ? limit : FIRST_FETCH
  }

  /** Gives the next entry, or `undefined` at the end. */
  next(): Promise<Entry<K, V> | undefined> {
    return this.#calls.run((mayBlock) => (this.#fill(mayBlock) ? this.#take() : NOT_YET))
  }

  /** The same as {@link next}, blocking. */
  nextSync(): Entry<K, V> | undefined {
    this.#calls.serve(true)
    this.#fill(true)
    return this.#take()
  }

  /**
   * Gives the next `count` entries. It gives fewer at the end, and before a failure, which is left for the next read. So
   * only an empty result means the end.
   */
  async nextMany(count: number): Promise<Entry<K, V>[]> {
    return this.#collect(checked('the count of nextMany', count, aCount), true)
  }

  /** Gives all remaining entries, and closes the cursor. */
  async toArray(): Promise<Entry<K, V>[]> {
    try {
      return await this.#collect(Infinity, false)
    } finally {
      this.#finish()
    }
  }

  /** Whether {@link next} would give an entry. It may block, to find out. */
  valid(): boolean {
    this.#calls.serve(true)
    this.#fill(true)
    return this.#hasRow()
  }

  /** Goes on from this key, or else from the next in the direction of travel. The bounds and the limit still hold. */
  seek(key: Position<K>): void {
    if (this.#state === 'spent') throw closed()
    this.#check()
    const start = { key: keyBuffer(this.#table.encodeKey(key)), after: false }
    this.#calls.serve(true)
    this.#load(rowsFrom(start))
    this.#fetchSize = FIRST_FETCH
  }

  /** Lets go of the data. Later reads give `CLOSED`. */
  close(): void {
    this.#state = 'closed'
    this.#release()
  }

  /** Closes it, for `using`. */
  [Symbol.dispose](): void {
    this.close()
  }

  /** Gives the remaining entries, blocking. */
  [Symbol.iterator](): IterableIterator<Entry<K, V>> {
    const iterator: IterableIterator<Entry<K, V>> = {
      next: () => {
        this.#calls.serve(true)
        return this.#step(true) as IteratorResult<Entry<K, V>>
      },
      return: () => this.#finish(),
      [Symbol.iterator]: () => iterator,
    }
    return iterator
  }

  /** Gives the remaining entries. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Entry<K, V>> {
    const step = (mayBlock: boolean) => this.#step(mayBlock)
    const iterator: AsyncIterableIterator<Entry<K, V>> = {
      next: () => this.#calls.run(step),
      return: async () => this.#finish(),
      [Symbol.asyncIterator]: () => iterator,
    }
    return iterator
  }

  #collect(count: number, mayStopShort: boolean): Promise<Entry<K, V>[]> {
    const entries: Entry<K, V>[] = []
    return this.#calls.run((mayBlock) => {
      this.#check()
      let rowStart = 0
      try {
        while (entries.length < count) {
          if (count < Infinity)
            this.#fetchSize = Math.max(this.#fetchSize, Math.min(count - entries.length, LARGEST_FETCH))
          if (!this.#fill(mayBlock)) return NOT_YET
          if (!this.#hasRow()) break
          while (entries.length < count && this.#hasRow()) {
            rowStart = this.#at
            entries.push(this.#take()!)
          }
        }
      } catch (error) {
        if (!mayStopShort || entries.length === 0) throw error
        // The next read meets the failure again: a fetch that fails moves nothing, and a row is put back.
        if (hasCode(error, 'DECODE')) {
          this.#at = rowStart
          this.#remaining++
        }
      }
      return entries
    })
  }

  #step(mayBlock: boolean): IteratorResult<Entry<K, V>> | typeof NOT_YET {
    try {
      if (!this.#fill(mayBlock)) return NOT_YET
      const value = this.#take()
      return value ? { done: false, value } : this.#finish()
    } catch (error) {
      this.close()
      throw error
    }
  }

  #finish(): IteratorReturnResult<undefined> {
    if (this.#state === 'open') this.#state = this.#isAtEnd() ? 'spent' : 'closed'
    this.#release()
    return { done: true, value: undefined }
  }

  #release(): void {
    this.#load(rowsFrom(undefined))
    this.#source.close()
  }

  #check(): void {
    if (this.#state === 'closed') throw closed()
    this.#source.scope.check()
  }

  #hasRow(): boolean {
    return this.#at < this.#rows.end && this.#remaining > 0
  }

  #isAtEnd(): boolean {
    return this.#remaining === 0 || (this.#at >= this.#rows.end && !this.#rows.next)
  }

  /** Decodes the next of the fetched rows. One that cannot be decoded is passed. */
  #take(): Entry<K, V> | undefined {
    if (!this.#hasRow()) return undefined
    const { bytes } = this.#rows
    const keyStart = this.#at + ROW_HEADER
    const valueStart = keyStart + readLength(bytes, this.#at)
    const end = valueStart + readLength(bytes, this.#at + 4)
    this.#at = end
    this.#remaining--
    const key = decode(this.#table.keys, bytes, keyStart, valueStart, true)
    const value = this.#values ? this.#table.decodeValue(bytes, valueStart, end, true) : (undefined as V)
    if (!this.#expiry) return { key, value }
    return { key, value, expiresAt: end - valueStart < this.#table.trailer ? Infinity : readDeadline(bytes, end) }
  }

  /** Fetches until there is a row or the end. Unless it may block, gives `false` where `#wait` must go on. */
  #fill(mayBlock: boolean): boolean {
    this.#check()
    while (this.#at >= this.#rows.end && this.#rows.next && this.#remaining > 0) {
      if (!mayBlock && (this.#ahead || overdue(this.#fetchSize))) return false
      const rows = this.#source.fetch(this.#rows.next, this.#nextFetchSize(), mayBlock)
      if (!rows) return false
      this.#load(rows)
      if (!mayBlock) this.#readAhead()
    }
    return true
  }

  /** Waits for the event loop's turn, or for rows from a thread. A seek or a blocking call meanwhile makes them void. */
  async #wait(): Promise<void> {
    const turn = this.#ahead ? undefined : overdue(0)
    if (turn) return turn
    const current = this.#rows
    const ahead = this.#ahead ?? this.#source.fetchLater(current.next!, this.#nextFetchSize())
    this.#ahead = undefined
    const rows = await ahead
    if (this.#rows !== current) return
    this.#check()
    this.#load(rows)
    this.#readAhead()
  }

  #readAhead(): void {
    const { next } = this.#rows
    if (!next || this.#fetchSize < READ_AHEAD || this.#remaining < LARGEST_FETCH) return
    this.#ahead = this.#source.fetchLater(next, this.#nextFetchSize())
    // The failure is for whoever comes to need these rows, and nobody may.
    this.#ahead.catch(() => {})
  }

  #nextFetchSize(): number {
    const size = Math.min(this.#fetchSize, this.#remaining)
    this.#fetchSize = Math.min(this.#fetchSize * 4, LARGEST_FETCH)
    return size
  }

  #load(rows: Rows): void {
    this.#rows = rows
    this.#at = 0
    this.#ahead = undefined
  }
}

function closed(): RockeryError {
  return new RockeryError('CLOSED', 'This cursor is closed, as it is after a loop over it or toArray. Make a new one.')
}
