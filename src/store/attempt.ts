// One run of a transaction's function: what it has read, staged and promised to others.
import { Operations, readOperations } from './batch.js'
import { releaseCursors } from './children.js'
import { RockeryError } from './errors.js'
import type { FamilyInfo, Handle, Scope } from './handle.js'
import { limits } from './limits.js'
import { addon, native } from './native.js'
import { Staged } from './staged.js'

/** An attempt that has no turn, and one that cannot wait for a turn. */
export const NO_TURN = 0
export const EXEMPT = -1

/** Something outside the store, such as a queue, whose state changes together with a transaction. */
export interface Participant<B = Operations> {
  /** Runs as the transaction takes its place among the writes. It may add operations, or throw to fail it. */
  prepare?(batch: B): void
  /** Runs exactly once: when the attempt has been applied, or will never be. */
  outcome(stored: boolean): void
}

export class Attempt implements Scope {
  readonly operations = new Operations()
  cursors: Set<number> | undefined
  /** The native view, taken at the first read. Without one there is nothing to conflict with. */
  reads = 0
  /** Set by a participant whose writes must be fsynced. */
  mustSync = false
  #hasEnded = false
  #participants: Participant[] = []
  /** An index of `operations` up to `#indexed`, built only when a read follows a write. */
  #staged: Map<number, Staged> | undefined
  #indexed = 0
  /** Its part of the writer's `staged`. */
  #tallied = 0

  constructor(
    readonly handle: Handle,
    readonly turn: number,
  ) {}

  check(): void {
    this.handle.check()
    if (this.#hasEnded) {
      throw new RockeryError(
        'CLOSED',
        'This transaction has ended. Use tx only within its function, and await each read.',
      )
    }
  }

  view(): number {
    this.check()
    if (this.reads === 0) {
      this.reads = native(() => addon.begin(this.handle.id, this.turn))
      this.cursors = new Set()
    }
    return this.reads
  }

  /** The operations, for one more write to `family`. */
  stage(family: FamilyInfo): Operations {
    this.check()
    if (this.handle.writer.staged >= limits.batch) {
      throw new RockeryError('TOO_LARGE', 'The transactions under way have staged 1 GiB of writes. Await some first.')
    }
    this.#staged ??= new Map()
    if (!this.#staged.has(family.id)) this.#staged.set(family.id, new Staged(family))
    return this.operations
  }

  /** Counts what has been staged against the limit that the transactions under way share. */
  tally(): void {
    this.handle.writer.staged += this.operations.length - this.#tallied
    this.#tallied = this.operations.length
  }

  staged(family: FamilyInfo): Staged | undefined {
    const staged = this.#staged?.get(family.id)
    const { buffer, length } = this.operations
    if (staged && this.#indexed < length) {
      for (const operation of readOperations(buffer.subarray(this.#indexed, length))) {
        this.#staged?.get(operation.family)?.add(operation)
      }
      this.#indexed = length
    }
    return staged
  }

  enlist(participant: Participant): void {
    this.check()
    this.#participants.push(participant)
  }

  /** Ends the function's part, and lets the participants add theirs. Gives whether there is anything to commit. */
  prepare(): boolean {
    this.check()
    this.#hasEnded = true
    for (const participant of this.#participants) participant.prepare?.(this.operations)
    if (this.operations.count > 0) return true
    this.conclude(true)
    return false
  }

  /** Tells the participants, unless they have been told. */
  conclude(stored: boolean): void {
    this.#hasEnded = true
    const participants = this.#participants
    this.#participants = []
    for (const participant of participants) participant.outcome(stored)
  }

  release(): void {
    this.handle.writer.staged -= this.#tallied
    this.#tallied = 0
    if (this.reads === 0) return
    releaseCursors(this)
    addon.release(this.handle.id, this.reads)
    this.reads = 0
  }
}
