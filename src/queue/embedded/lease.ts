import { RockeryError } from '../../store/errors.js'
import type { Carrier } from '../carrier.js'
import { staleTask } from '../lease-errors.js'
import type { AnyTransaction, Delivery, Settlement } from '../task-store.js'
import type { Change } from './change.js'
import { decodeTask, idOf, type StoredTask } from './format.js'
import type { Ledger, Stage } from './ledger.js'
import { NO_SLOT, type Member } from './roster.js'
import { attemptOf, settle, type Delivered } from './transitions.js'

const CANCEL: Settlement = { type: 'cancel' }

/** What a lease needs of its dispatcher. */
export interface Lessor {
  readonly ledger: Ledger
  /** Puts the lease's settlement in the next write. */
  enqueue(lease: Lease): void
  /** Resolves once the next write is stored. */
  nextWrite(): Promise<void>
  /** The worker has room for another task. */
  vacate(lease: Lease): void
  /** Gives the lease a full time-out from now. */
  renew(lease: Lease): void
  /** The task is no longer active. It may have `returned` to its old place. */
  settled(lease: Lease, returned: StoredTask | undefined): void
}

/**
 * A worker's hold on a task. It lives in memory only, so every lease is void after a restart.
 *
 *     claimed ──→ held ──→ settling ──→ settled
 *                  ↑          │
 *                  └──────────┘  the write failed, or its transaction had a conflict
 *
 * Only one settlement is being written at a time, and that is what makes a transactional ack exactly-once.
 */
export class Lease implements Delivery, Delivered {
  readonly id: string
  readonly attempt: number
  readonly task: StoredTask
  readonly member: Member
  /** When it is revoked, on the monotonic clock. */
  deadline = Infinity
  /** Its index among the leases of its member. */
  slot = NO_SLOT
  /** Its index among the leases of its queue. */
  index = 0
  startedAt: number | undefined
  progress: Buffer | undefined
  onRevoked: ((reason: RockeryError) => void) | undefined
  /** The task as its settlement leaves it under the claim mark, if it does. */
  #returned: StoredTask | undefined
  readonly #lessor: Lessor
  #state: 'claimed' | 'held' | 'settling' | 'settled' = 'claimed'
  /** The settlement being written. */
  #writing: Settlement | undefined
  /** What to store unless another settlement is stored first. Set once the worker is done with the task. */
  #fallback: Settlement | undefined
  #revoked: RockeryError | undefined
  #aborted: RockeryError | undefined
  #controller: AbortController | undefined
  /** The transactions that have staged a settlement and not ended. */
  #staged: Set<Stage> | undefined
  #waiters: (() => void)[] | undefined

  constructor(task: StoredTask, member: Member, lessor: Lessor) {
    this.id = idOf(task)
    this.attempt = attemptOf(task)
    this.task = task
    this.member = member
    this.#lessor = lessor
  }

  get payload(): Buffer {
    return this.task.payload
  }

  get carrier(): Carrier | undefined {
    return this.task.details?.carrier
  }

  get worker(): string {
    return this.member.id
  }

  get wantsResult(): boolean {
    const { settings, isWatched } = this.#lessor.ledger
    // A run can join a task by its key until the ack is written.
    return isWatched || Boolean(settings.keepDone) || this.task.details?.key !== undefined
  }

  /** Whether the settlement being written may make a task ready: this one, or the next of its group. */
  get mayReadyTask(): boolean {
    return this.#writing?.type !== 'ack' || this.task.details?.group !== undefined
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#aborted) this.#controller.abort(this.#aborted)
    return this.#controller.signal
  }

  /** The delivery has been recorded. */
  start(now: number): void {
    this.#state = 'held'
    this.startedAt = now
    this.#wakeWaiters()
    this.#advance()
  }

  /** The delivery could not be recorded. */
  abandon(): void {
    this.#state = 'settled'
    this.#wakeWaiters()
  }

  async extend(progress: Buffer | undefined): Promise<void> {
    while (this.#state === 'settling') await this.#changed()
    this.#assertHeld()
    this.#lessor.renew(this)
    if (!progress) return
    this.progress = progress
    this.#lessor.ledger.audience.tell([{ type: 'progress', id: this.id, attempt: this.attempt, progress }])
  }

  /** Removes the task. Gives `false` if the lease has ended some other way. */
  async cancel(): Promise<boolean> {
    while (this.#state === 'claimed' || this.#state === 'settling') await this.#changed()
    if (this.#state === 'settled') return false
    this.#fallback = CANCEL
    this.revoke(new RockeryError('CANCELLED', `The task ${this.id} was cancelled.`), CANCEL)
    await this.#lessor.nextWrite()
    return true
  }

  async settle(settlement: Settlement, tx: AnyTransaction | undefined): Promise<void> {
    if (tx) return this.#stage(settlement, tx)
    while (this.#state === 'settling') await this.#changed()
    this.#assertHeld()
    this.#enqueue(settlement)
    await this.#lessor.nextWrite()
  }

  finish(settlement: Settlement): void {
    if (this.#fallback) return
    this.#fallback = settlement
    this.#advance()
  }

  /** Takes the task from its worker, unless a settlement that is already being written gets stored. */
  revoke(reason: RockeryError, settlement: Settlement): void {
    this.deadline = Infinity
    this.#revoked ??= reason
    this.#fallback ??= settlement
    this.#advance()
  }

  /** Adds the settlement that is being written to `change`. */
  fill(change: Change): void {
    if (this.#writing) this.#returned = settle(change, this, this.#writing) ?? undefined
  }

  /** The write of that settlement has ended. */
  outcome(stored: boolean): void {
    if (stored) this.#lessor.settled(this, this.#returned)
    this.#state = stored ? 'settled' : 'held'
    this.#writing = undefined
    this.#wakeWaiters()
    if (!stored || this.slot !== NO_SLOT) this.#advanceSoon()
  }

  #changed(): Promise<void> {
    return new Promise((resolve) => (this.#waiters ??= []).push(resolve))
  }

  #wakeWaiters(): void {
    if (this.#waiters) for (const resolve of this.#waiters.splice(0)) resolve()
  }

  #stage(settlement: Settlement, tx: AnyTransaction): void {
    const staged = (this.#staged ??= new Set())
    const stage = this.#lessor.ledger.stage(tx)
    if (staged.has(stage)) return
    let isWriter = false
    const fill = (change: Change) => {
      this.#assertHeld()
      isWriter = true
      this.#state = 'settling'
      this.#writing = settlement
      this.fill(change)
    }
    const outcome = (stored: boolean) => {
      staged.delete(stage)
      if (isWriter) this.outcome(stored)
      else this.#advanceSoon()
    }
    const key = this.task.details?.key
    if (key !== undefined) {
      // The key passes to the task that waits beside it, if any. Read by the transaction, which so depends on it.
      const { keys, storage } = this.#lessor.ledger
      const successor = tx.cf(storage.handle.tasks).getSync(keys.successor(key))
      stage.holders.set(key, successor ? idOf(decodeTask('ready', 0, successor)) : stage.successors.get(key))
    }
    stage.growth--
    stage.writes.push({ fill, outcome })
    staged.add(stage)
  }

  /** Once the worker is done with the task, falls back on its last word and frees its slot. */
  #advance(): void {
    if (!this.#fallback || this.#state === 'claimed' || this.#state === 'settling') return
    if (this.#state === 'held') {
      // A transaction that the handler did not wait for may still commit its ack.
      if (this.#staged?.size && !this.#revoked) return
      this.#enqueue(this.#fallback)
      this.#aborted = this.#revoked
      if (this.#aborted) this.#controller?.abort(this.#aborted)
      if (this.#aborted) this.onRevoked?.(this.#aborted)
    }
    this.#lessor.vacate(this)
  }

  /** For outcomes: advancing may call the listeners of the signal, which are the user's code. */
  #advanceSoon(): void {
    if (this.#fallback) queueMicrotask(() => this.#advance())
  }

  #enqueue(settlement: Settlement): void {
    this.#state = 'settling'
    this.#writing = settlement
    this.#lessor.enqueue(this)
  }

  #assertHeld(): void {
    if (this.#state !== 'held' || this.#revoked) throw staleTask(this.id, this.#revoked)
  }
}
