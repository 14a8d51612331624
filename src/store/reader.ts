import { ABSENT, BLOCKING, type Found, HOT, INLINE, NO_VALUES, WOULD_BLOCK } from './addon.js'
import { anArray, checked, show } from './arguments.js'
import { type Bytes, copyOf, keyBuffer, Packer, roomFor, scratch, shared, writeBytes, writeKey } from './bytes.js'
import type { Input } from './codecs.js'
import { Cursor } from './cursor.js'
import type { Scope } from './handle.js'
import { HotValues } from './hot-values.js'
import { limits, tooLarge } from './limits.js'
import { addon, fromAddon, job, native } from './native.js'
import { paced } from './pacing.js'
import { checkedRange, type Position, prefixSpan, type Range, type Span, spanOf } from './range.js'
import { readLength, RowSource } from './rows.js'
import type { Staged } from './staged.js'
import type { Table } from './table.js'

/** More keys than this would take too long inline. */
const INLINE_KEYS = 256
/** Found among the handle's hot values. */
const KEPT = -3

/**
 * The reads of a family, a snapshot and a transaction, which all read alike.
 * The async ones answer from the caches on this thread, and use another for the disk. The `Sync` ones block.
 */
export class Reader<K = Buffer, V = Buffer> {
  /** @internal */
  readonly scope: Scope
  /** @internal */
  readonly table: Table<K, V>

  /** @internal */
  constructor(scope: Scope, table: Table<K, V>) {
    this.scope = scope
    this.table = table
  }

  /** Gives the value of a key, or `undefined` if there is none. */
  get(key: Input<K>): Promise<V | undefined> {
    return this.#read(key, 0, this.#value)
  }

  /** The same as {@link get}, blocking. */
  getSync(key: Input<K>): V | undefined {
    return this.#value(this.#findSync(key, 0))
  }

  /** Whether a key has a value. */
  has(key: Input<K>): Promise<boolean> {
    return this.#read(key, NO_VALUES, isPresent)
  }

  /** The same as {@link has}, blocking. */
  hasSync(key: Input<K>): boolean {
    return isPresent(this.#findSync(key, NO_VALUES))
  }

  /** Gives the values of many keys as of one moment, in their order, with `undefined` for those that have none. */
  multiGet(keys: readonly Input<K>[]): Promise<(V | undefined)[]> {
    try {
      const [packed, finish] = this.#prepareMany(keys)
      const { handle } = this.scope
      const view = this.scope.view()
      const { id } = this.table.info
      const found =
        keys.length > INLINE_KEYS ? WOULD_BLOCK : native(() => addon.multiGet(handle.id, id, view, packed, INLINE))
      if (found !== WOULD_BLOCK) return paced(finish(found), keys.length)
      return job<Buffer>(handle, (number) => addon.multiGetLater(handle.id, number, id, view, packed)).then(finish)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  /** The same as {@link multiGet}, blocking. */
  multiGetSync(keys: readonly Input<K>[]): (V | undefined)[] {
    const [packed, finish] = this.#prepareMany(keys)
    return finish(
      native(() => addon.multiGet(this.scope.handle.id, this.table.info.id, this.scope.view(), packed, BLOCKING)),
    )
  }

  /** Gives a cursor over keys alone. */
  iterator(range: Range<K> & { values: false }): Cursor<K, undefined>
  /** Gives a cursor over a range, by default everything. */
  iterator(range?: Range<K> & { values?: true }): Cursor<K, V>
  /** Gives a cursor whose values may be left out. */
  iterator(range?: Range<K>): Cursor<K, V | undefined>
  iterator(range?: Range<K>): Cursor<K, unknown> {
    return this.#cursor(range)
  }

  /** Gives a cursor over keys alone. */
  prefixIterator(prefix: Position<K>, range: Range<K> & { values: false }): Cursor<K, undefined>
  /** Gives a cursor over the keys that start with `prefix`, once both are encoded, and that lie in `range`. */
  prefixIterator(prefix: Position<K>, range?: Range<K> & { values?: true }): Cursor<K, V>
  /** Gives a cursor whose values may be left out. */
  prefixIterator(prefix: Position<K>, range?: Range<K>): Cursor<K, V | undefined>
  prefixIterator(prefix: Position<K>, range?: Range<K>): Cursor<K, unknown> {
    this.scope.check()
    return this.#cursor(range, prefixSpan(this.table, prefix))
  }

  /**
   * What a transaction has written to this family.
   * @internal
   */
  staged(): Staged | undefined {
    return undefined
  }

  /**
   * Keeps `console.log` from showing the internals.
   * @internal
   */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `${this.constructor.name} { name: ${show(this.table.info.name)}, path: ${show(this.scope.handle.path)} }`
  }

  #cursor(given: Range<K> | undefined, within?: Span): Cursor<K, V> {
    this.scope.check()
    const range = checkedRange(given)
    const { from, reverse = false, limit = Infinity, values = true } = range
    const span = spanOf(this.table, range, within)
    const start = from === undefined ? undefined : keyBuffer(this.table.encodeKey(from))
    const expiry = range.expiry === true && this.table.trailer > 0
    // A deadline is stored at the end of its value.
    const fetchesValues = values || expiry
    const source = new RowSource(
      this.scope,
      this.table.info,
      span,
      reverse,
      fetchesValues,
      this.staged()?.overlay(span, reverse, fetchesValues),
    )
    return new Cursor(source, this.table, start, limit, values, expiry)
  }

  #read<T>(key: Input<K>, flags: number, finish: (this: this, found: Found) => T): Promise<T> {
    try {
      this.scope.check()
      const bytes = this.table.encodeKey(key)
      const change = this.staged()?.find(bytes)
      if (change && !change.needsStored) return paced(finish.call(this, change.apply(ABSENT)))
      const own = change ? 0 : flags
      const found = this.#find(bytes, own | INLINE)
      if (found !== WOULD_BLOCK) return paced(finish.call(this, change ? change.apply(found) : found))
      return this.#findLater(bytes, own).then((later = ABSENT) =>
        finish.call(this, change ? change.apply(later) : later),
      )
    } catch (error) {
      return Promise.reject(error)
    }
  }

  #findSync(key: Input<K>, flags: number): Found {
    this.scope.check()
    const bytes = this.table.encodeKey(key)
    const change = this.staged()?.find(bytes)
    if (!change) return this.#find(bytes, flags | BLOCKING)
    return change.apply(change.needsStored ? this.#find(bytes, BLOCKING) : ABSENT)
  }

  #find(key: Bytes, flags: number): Found {
    const { handle } = this.scope
    const family = this.table.info.id
    const view = this.scope.view()
    const length = writeKey(scratch, key)
    if (view === 0 && handle.hot?.find(family, length)) return KEPT
    let found
    try {
      found = addon.get(handle.id, family, view, length, flags)
    } catch (error) {
      throw fromAddon(error)
    }
    if (typeof found !== 'number' || found < HOT) return found
    if (handle.hot === undefined) handle.hot = HotValues.of(handle.id)
    else handle.hot?.keep(family, key, length, found - HOT)
    return found - HOT
  }

  #findLater(key: Bytes, flags: number): Promise<Found | undefined> {
    const { handle } = this.scope
    return job<Buffer | undefined>(handle, (number) => {
      addon.getLater(handle.id, number, this.table.info.id, this.scope.view(), writeKey(scratch, key), flags)
    })
  }

  #value(found: Found): V | undefined {
    if (typeof found !== 'number') return this.table.decodeValue(found, 0, found.length, true)
    if (found === ABSENT) return undefined
    if (found !== KEPT) return this.table.decodeValue(scratch, 0, found, false)
    const { value } = this.scope.handle.hot!
    return this.table.decodeValue(value, 0, value.length, false)
  }

  /** Packs the keys, and gives the function that unpacks their values. `crates/store/src/read.rs` has the layouts. */
  #prepareMany(keys: readonly Input<K>[]): [Buffer, (found: Found) => (V | undefined)[]] {
    this.scope.check()
    const count = checked('the keys of multiGet', keys, anArray).length
    const packer = new Packer()
    const staged = this.staged()
    const changes: ReturnType<Staged['find']>[] = []
    for (let index = 0; index < count; index++) {
      const bytes = this.table.encodeKey(keys[index])
      const room = 4 + roomFor(bytes, 'key')
      if (packer.length + room > limits.batch) throw tooLarge('batch', packer.length + room)
      const buffer = packer.reserve(index === 0 ? Math.max(room, Math.min(room * count, 1 << 16)) : room)
      const length = writeBytes(buffer, packer.length + 4, bytes)
      packer.length = buffer.writeUInt32LE(length, packer.length) + length
      if (staged) changes.push(staged.find(bytes))
    }
    const finish = (found: Found): (V | undefined)[] => {
      const bytes = typeof found === 'number' ? copyOf(scratch, 0, found) : shared(found)
      const values: (V | undefined)[] = []
      for (let at = 0; values.length < count;) {
        const length = readLength(bytes, at)
        const start = at + 4
        at = start + Math.max(length, 0)
        const change = changes[values.length]
        if (change) values.push(this.#value(change.apply(length === ABSENT ? ABSENT : bytes.subarray(start, at))))
        else values.push(length === ABSENT ? undefined : this.table.decodeValue(bytes, start, at, true))
      }
      return values
    }
    return [packer.buffer.subarray(0, packer.length), finish]
  }
}

function isPresent(found: Found): boolean {
  return found !== ABSENT
}
