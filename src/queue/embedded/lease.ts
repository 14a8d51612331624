import { RockeryError } from '../../store/errors.js'
import type { AnyTransaction, Delivery, Settlement } from '../task-store.js'
import type { Change } from './change.js'
import { idOf, type StoredTask } from './format.js'
import type { Ledger } from './ledger.js'
import { NO_SLOT, type Member } from './roster.js'
import { attemptOf, settle } from './transitions.js'

/** What a lease needs of its dispatcher. */
export interface Lessor {
  readonly ledger: Ledger
  /** Puts the lease's settlement in the next write. */
  enqueue(lease: Lease): void
  /** Resolves once the next write is stored. */
  nextWrite(): Promise<void>
  /** The worker has room for another task. */
  vacate(lease: Lease): void
  /** The task is no longer active. */
  settled(lease: Lease, settlement: Settlement): void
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
export class Lease implements Delivery {
  readonly id: string
  readonly attempt: number
  readonly task: StoredTask
  readonly member: Member
  /** When it is revoked, on the monotonic clock. */
  deadline = Infinity
  /** Its index among the leases of its member. */
  slot = NO_SLOT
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
  #staged: Set<AnyTransaction> | undefined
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

  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#aborted) this.#controller.abort(this.#aborted)
    return this.#controller.signal
  }

  /** The delivery has been recorded. */
  start(deadline: number): void {
    this.#state = 'held'
    this.deadline = deadline
    this.#advance()
  }

  async settle(settlement: Settlement, tx: AnyTransaction | undefined): Promise<void> {
    if (tx) return this.#stage(settlement, tx)
    while (this.#state === 'settling') await new Promise<void>((resolve) => (this.#waiters ??= []).push(resolve))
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
  fill(change: Change, now: number): void {
    if (this.#writing) settle(change, this.task, this.#writing, this.member.id, this.#lessor.ledger.settings, now)
  }

  /** The write of that settlement has ended. */
  outcome(stored: boolean): void {
    if (stored && this.#writing) this.#lessor.settled(this, this.#writing)
    this.#state = stored ? 'settled' : 'held'
    this.#writing = undefined
    if (this.#waiters) for (const resolve of this.#waiters.splice(0)) resolve()
    if (!stored || this.slot !== NO_SLOT) this.#advanceSoon()
  }

  #stage(settlement: Settlement, tx: AnyTransaction): void {
    const staged = (this.#staged ??= new Set())
    if (staged.has(tx)) return
    const { ledger } = this.#lessor
    let isWriter = false
    const fill = (change: Change) => {
      this.#assertHeld()
      isWriter = true
      this.#state = 'settling'
      this.#writing = settlement
      this.fill(change, ledger.storage.clock.wall())
    }
    const outcome = (stored: boolean) => {
      staged.delete(tx)
      if (isWriter) this.outcome(stored)
      else this.#advanceSoon()
    }
    ledger.stage({ fill, outcome }, tx)
    staged.add(tx)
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
    if (this.#state === 'held' && !this.#revoked) return
    const [why, options] = this.#revoked
      ? ['it has been taken from this worker. Stop when task.signal aborts', { cause: this.#revoked }]
      : ['it has been settled already. Settle each delivery once']
    throw new RockeryError('STALE_TASK', `Cannot settle the task ${this.id}: ${why}.`, options)
  }
}
