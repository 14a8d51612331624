import { show } from '../../store/arguments.js'
import { messageOf } from '../../store/errors.js'
import { applyWrites, attemptOf, Batch, commit, enlist, requireSync } from '../../store/internal.js'
import type { TaskTotals } from '../reports.js'
import { closedError } from '../scope.js'
import { type AnyTransaction, mergedSettings, type QueueSettings } from '../task-store.js'
import { warn } from '../warnings.js'
import { Audience } from './audience.js'
import { Change, type Target } from './change.js'
import { type Count, encodeSettings, type StoredTask } from './format.js'
import { Keys, readTask, type Stretch } from './keys.js'
import { Leases } from './leases.js'
import { Run } from './run.js'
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

/** What one attempt of a transaction does to a queue. It becomes one change, whose parts see each other. */
export interface Stage {
  readonly writes: Write[]
  /** The keys that it has taken or freed, and the id of their holder. */
  readonly holders: Map<string, string | undefined>
  /** For each held key, the id of its first add with `keepLast`, which takes over if it acks the holder. */
  readonly successors: Map<string, string>
  /** How many more unfinished tasks it expects. */
  growth: number
}

const batch = new Batch()

/** The one way to write to a queue. What it keeps in memory follows what is stored, in the order of the writes. */
export class Ledger implements Target {
  readonly name: string
  readonly storage: Storage
  readonly keys: Keys
  readonly counts: Record<Count, number> = { ready: 0, delayed: 0, dead: 0 }
  readonly totals: TaskTotals = { added: 0, completed: 0, failed: 0 }
  readonly audience = new Audience()
  readonly leases = new Leases()
  /** Whether the queue has been used, and not destroyed since. */
  exists: boolean
  lastPosition: number
  settings: QueueSettings
  readonly #applied: (arrivals: readonly StoredTask[]) => void
  #storedSettings: QueueSettings | undefined
  #oldest: Pending | undefined
  #newest: Pending | undefined
  #lastSync: Promise<void> | undefined
  #failing = false
  /** Rises when an edit begins and when it ends. A copy read at the present revision, with no edit under way, is true. */
  #revision = 0
  #edits = 0
  /** The tasks that the writes under way add, and those that they finish. */
  #growing = 0
  #shrinking = 0
  readonly #stages = new WeakMap<object, Stage>()

  /** `applied` is called after each write has ended, with the tasks that it stored on a shelf. */
  constructor(
    name: string,
    storage: Storage,
    stored: QueueSettings | undefined,
    applied: (arrivals: readonly StoredTask[]) => void,
  ) {
    this.name = name
    this.exists = stored !== undefined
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

  get isWatched(): boolean {
    return this.audience.isPresent
  }

  /** Settings count at once, and go with every write until one has stored them. Gives whether they have changed. */
  configure(given: QueueSettings): boolean {
    const settings = mergedSettings(this.settings, given)
    this.exists = true
    if (encodeSettings(settings) === encodeSettings(this.settings)) return false
    this.settings = settings
    return true
  }

  /** Reads what the writes so far leave, by making them end first. Only tasks that use a feature pay for this. */
  read(key: Buffer): Buffer | undefined {
    if (this.isWriting) applyWrites(this.storage.handle.db)
    return this.storage.handle.tasks.getSync(key)
  }

  /** Reads tasks that will wait in memory. Pass each through {@link current} before acting on it. */
  async readAhead(stretch: Stretch, limit: number): Promise<StoredTask[]> {
    const seenAt = this.#edits === 0 ? this.#revision : undefined
    const tasks = await this.storage.read(this.keys, stretch, limit)
    for (const task of tasks) task.seenAt = seenAt
    return tasks
  }

  /** As {@link readAhead}, for a stretch of one lane. Gives nothing if it has no tasks. */
  async readRun(stretch: Stretch, limit: number): Promise<Run | undefined> {
    const seenAt = this.#edits === 0 ? this.#revision : undefined
    const rows = await this.storage.fetch(stretch, limit)
    return rows.end > 0 ? new Run(this.keys, rows, seenAt) : undefined
  }

  /** The task as it is now, or `undefined` if an edit has removed it. */
  current(task: StoredTask): StoredTask | undefined {
    return task.seenAt === this.#revision ? task : readTask(this, this.keys.of(task))
  }

  isActive({ shelf, serial, order }: StoredTask): boolean {
    return shelf === 'ready' && this.leases.of(serial)?.task.order === order
  }

  /** Whether `maxLength` allows this many more unfinished tasks. */
  hasRoomFor(more: number): boolean {
    const { maxLength = Infinity } = this.settings
    const room = (): number => maxLength - this.counts.ready - this.counts.delayed - this.#growing
    if (more <= room()) return true
    // A write under way may yet fail, or make room.
    if (this.isWriting) applyWrites(this.storage.handle.db)
    return more <= room() + this.#shrinking
  }

  /** Commits `write` now. With `sync` undefined, `handle` decides whether to wait for the disk. */
  write(write: Write, sync: boolean | undefined, handle = this.storage.handle): Promise<void> {
    try {
      let pending: Pending | undefined = this.#prepare(write, handle, batch)
      const committed = commit(handle.db, batch, sync, (stored) => {
        this.#end(pending!, stored)
        // This function lives until the fsync, and would carry the tasks of the write into the old heap.
        pending = undefined
      })
      if (sync !== false) this.#lastSync = committed
      return committed
    } catch (error) {
      write.outcome?.(false)
      return Promise.reject(error)
    } finally {
      batch.clear()
    }
  }

  /** This attempt's stage, to add writes to. If a `fill` throws, the transaction fails with that error. */
  stage(tx: AnyTransaction, handle = this.storage.handle): Stage {
    const attempt = attemptOf(tx, handle.db)
    if (this.settings.sync) requireSync(tx)
    const known = this.#stages.get(attempt)
    if (known) return known
    const stage: Stage = { writes: [], holders: new Map(), successors: new Map(), growth: 0 }
    const write: Write = {
      fill: (change) => stage.writes.forEach((part) => part.fill(change)),
      outcome: (stored) => stage.writes.forEach((part) => part.outcome?.(stored)),
    }
    let pending: Pending | undefined
    enlist(tx, handle.db, {
      prepare: (txBatch) => void (pending = this.#prepare(write, this.storage.handle, txBatch)),
      outcome: (stored) => (pending ? this.#end(pending, stored) : write.outcome?.(false)),
    })
    this.#stages.set(attempt, stage)
    return stage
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
    warn(`The queue ${show(this.name)} is held up, and keeps trying: ${messageOf(error)}`)
  }

  #prepare(write: Write, handle: Handle, into: Batch): Pending {
    const change = new Change(this, handle, into)
    // Filled first, so that a lease from before the close fails as stale.
    write.fill(change)
    if (this.storage.closed) throw closedError()
    if (change.isWipe) this.settings = {}
    // A write that finds nothing to do must not bring a destroyed queue back.
    this.exists = !change.isWipe && (this.exists || into.count > 0)
    const settings = this.exists && this.settings !== this.#storedSettings ? this.settings : undefined
    if (settings) change.write(this.keys.settings, encodeSettings(settings), false)
    change.seal()
    this.#tally(change, 1)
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
      this.#tally(ended.change, -1)
      if (ended.stored) this.#remember(ended)
      this.#applied(ended.stored ? ended.change.arrivals : [])
      if (ended.waiters) for (const resolve of ended.waiters) resolve()
    }
  }

  /** Counts a write in as it begins, and out as it ends. */
  #tally({ growth, isEdit }: Change, sign: number): void {
    if (growth > 0) this.#growing += sign * growth
    else this.#shrinking -= sign * growth
    if (!isEdit) return
    this.#edits += sign
    this.#revision++
  }

  #remember({ write, change: { deltas, totals, ceiling, events, isWipe }, settings }: Pending): void {
    if (isWipe) {
      Object.assign(this.counts, { ready: 0, delayed: 0, dead: 0 })
      Object.assign(this.totals, { added: 0, completed: 0, failed: 0 })
    }
    if (events) this.audience.tell(events)
    this.counts.ready += deltas.ready
    this.counts.delayed += deltas.delayed
    this.counts.dead += deltas.dead
    this.totals.added += totals.added
    this.totals.completed += totals.completed
    this.totals.failed += totals.failed
    if (ceiling !== undefined) this.storage.ceiling = Math.max(this.storage.ceiling, ceiling)
    if (settings) this.#storedSettings = settings
    this.#failing = false
    write.outcome?.(true)
  }
}
