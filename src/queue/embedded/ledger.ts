import { show } from '../../store/arguments.js'
import { messageOf } from '../../store/errors.js'
import { Batch, commit, enlist, requireSync } from '../../store/internal.js'
import { closedError } from '../scope.js'
import type { AnyTransaction, QueueSettings } from '../task-store.js'
import { Change, type Target } from './change.js'
import { encodeSettings, Keys, type Shelf, type StoredTask } from './format.js'
import type { Handle, Storage } from './storage.js'

/** How long work in the background rests after the database has failed it. */
export const RETRY_DELAY = 1000

/** A write to a queue. `outcome` runs inside the store's writer, so it must neither write nor call a user's code. */
export interface Write {
  fill(change: Change): void
  outcome?(stored: boolean): void
}

/** A write that has its place in the order, in a list from the oldest. */
interface Pending {
  readonly write: Write
  readonly change: Change
  readonly settings: QueueSettings | undefined
  stored: boolean | undefined
  next: Pending | undefined
  waiters: (() => void)[] | undefined
}

const batch = new Batch()

/** The one way to write to a queue. What it keeps in memory follows what is stored, in the order of the writes. */
export class Ledger implements Target {
  readonly name: string
  readonly storage: Storage
  readonly keys: Keys
  readonly counts: Record<Shelf, number> = { ready: 0, delayed: 0, dead: 0 }
  lastPosition: number
  settings: QueueSettings
  readonly #applied: (arrivals: readonly StoredTask[]) => void
  #storedSettings: QueueSettings | undefined
  #oldest: Pending | undefined
  #newest: Pending | undefined
  #lastSync: Promise<void> | undefined
  #failing = false

  /** `applied` is called after each write has ended, with the tasks that it stored on a shelf. */
  constructor(
    name: string,
    storage: Storage,
    stored: QueueSettings | undefined,
    applied: (arrivals: readonly StoredTask[]) => void,
  ) {
    this.name = name
    this.storage = storage
    this.keys = new Keys(name)
    this.lastPosition = storage.sequence
    this.settings = stored ?? {}
    this.#storedSettings = stored
    this.#applied = applied
  }

  get isWriting(): boolean {
    return this.#oldest !== undefined
  }

  /** Settings count at once, and go with every write until one has stored them. */
  configure(given: QueueSettings): void {
    const backoff = given.backoff ? { ...this.settings.backoff, ...given.backoff } : this.settings.backoff
    const settings = { ...this.settings, ...given, backoff }
    if (encodeSettings(settings) === encodeSettings(this.settings)) return
    this.settings = settings
    this.write({ fill() {} }, settings.sync).catch((error) => this.warn(error))
  }

  /** Commits `write` now. With `sync` undefined, `handle` decides whether to wait for the disk. */
  write(write: Write, sync: boolean | undefined, handle = this.storage.handle): Promise<void> {
    try {
      const pending = this.#prepare(write, handle, batch)
      const committed = commit(handle.db, batch, sync, (stored) => this.#end(pending, stored))
      if (sync !== false) this.#lastSync = committed
      return committed
    } catch (error) {
      write.outcome?.(false)
      return Promise.reject(error)
    } finally {
      batch.clear()
    }
  }

  /** Makes `write` part of this attempt of a transaction. If `fill` throws, the transaction fails with that error. */
  stage(write: Write, tx: AnyTransaction, handle = this.storage.handle): void {
    let pending: Pending | undefined
    enlist(tx, handle.db, {
      prepare: (txBatch) => void (pending = this.#prepare(write, this.storage.handle, txBatch)),
      outcome: (stored) => (pending ? this.#end(pending, stored) : write.outcome?.(false)),
    })
    if (this.settings.sync) requireSync(tx)
  }

  /** Resolves once the writes made so far have been applied or have failed. */
  async written(): Promise<void> {
    const newest = this.#newest
    if (newest) await new Promise<void>((resolve) => (newest.waiters ??= []).push(resolve))
  }

  /** As {@link written}, and waits for the disk where they asked for it. */
  async synced(): Promise<void> {
    await Promise.allSettled([this.written(), this.#lastSync])
  }

  /** Reports a failure that has no caller to go to, once until a write succeeds again. */
  warn(error: unknown): void {
    if (this.#failing || this.storage.closed) return
    this.#failing = true
    process.emitWarning(`The queue ${show(this.name)} is held up, and keeps trying: ${messageOf(error)}`, {
      type: 'RockeryWarning',
    })
  }

  #prepare(write: Write, handle: Handle, into: Batch): Pending {
    const change = new Change(this, handle, into)
    // Filled first, so that a lease from before the close fails as stale.
    write.fill(change)
    if (this.storage.closed) throw closedError()
    const settings = this.settings === this.#storedSettings ? undefined : this.settings
    if (settings) change.putSettings(encodeSettings(settings))
    change.seal()
    const pending: Pending = { write, change, settings, stored: undefined, next: undefined, waiters: undefined }
    if (this.#newest) this.#newest.next = pending
    else this.#oldest = pending
    return (this.#newest = pending)
  }

  /** Outcomes can arrive out of order, and a lane that learnt of a later position first would skip the earlier. */
  #end(pending: Pending, stored: boolean): void {
    pending.stored = stored
    // A failure changes nothing, so it need not wait its turn, and a transaction may be about to run again.
    if (!stored) pending.write.outcome?.(false)
    while (this.#oldest?.stored !== undefined) {
      const ended = this.#oldest
      this.#oldest = ended.next
      if (!ended.next) this.#newest = undefined
      ended.next = undefined
      if (ended.stored) this.#remember(ended)
      this.#applied(ended.stored ? ended.change.arrivals : [])
      if (ended.waiters) for (const resolve of ended.waiters) resolve()
    }
  }

  #remember({ write, change: { deltas, ceiling }, settings }: Pending): void {
    this.counts.ready += deltas.ready
    this.counts.delayed += deltas.delayed
    this.counts.dead += deltas.dead
    if (ceiling !== undefined) this.storage.ceiling = Math.max(this.storage.ceiling, ceiling)
    if (settings) this.#storedSettings = settings
    this.#failing = false
    write.outcome?.(true)
  }
}
