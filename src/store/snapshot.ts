import { adopt, type Child, release, releaseCursors } from './children.js'
import { RockeryError } from './errors.js'
import { type Family, tableOf } from './family.js'
import type { Handle, Scope } from './handle.js'
import { addon, native } from './native.js'
import { Reader } from './reader.js'
import type { Table } from './table.js'

/** The native snapshot. It lives for as long as any reader or cursor of it does. */
class Moment implements Scope {
  readonly cursors = new Set<number>()
  #child: Child | undefined

  constructor(readonly handle: Handle) {
    this.#child = adopt(
      this,
      handle,
      native(() => addon.snapshot(handle.id)),
    )
  }

  check(): void {
    this.handle.check()
    if (!this.#child) throw new RockeryError('CLOSED', 'This snapshot is closed. Take a new one.')
  }

  view(): number {
    this.check()
    return this.#child!.id
  }

  close(): void {
    if (!this.#child) return
    releaseCursors(this)
    release(this.#child)
    this.#child = undefined
  }
}

/** All families as of one moment. It reads the default family itself. Until it is closed, old data stays on the disk. */
export class Snapshot<K = Buffer, V = Buffer> extends Reader<K, V> implements Disposable {
  readonly #moment: Moment

  /** @internal */
  constructor(handle: Handle, table: Table<K, V>) {
    const moment = new Moment(handle)
    super(moment, table)
    this.#moment = moment
  }

  /** Reads another family as of the same moment, with that family's codecs. */
  cf<FK, FV>(family: Family<FK, FV>): Reader<FK, FV>
  /** Reads another family as of the same moment, as bytes. */
  cf(name: string): Reader
  cf(family: unknown): Reader<unknown, unknown> {
    this.#moment.check()
    return new Reader(this.#moment, tableOf(this.#moment.handle, family))
  }

  /** Lets go of the moment. Later reads, by its cursors too, give `CLOSED`. */
  close(): void {
    this.#moment.close()
  }

  /** Closes it, for `using`. */
  [Symbol.dispose](): void {
    this.close()
  }
}
