// This thread's writes to one instance, in the order of their calls.
//
// The commits of one turn gather in a group, which becomes one RocksDB write: inline if it is small, and otherwise on a
// thread, while the next group fills. Those that want an fsync wait for it afterwards, so it holds up no other write.
import { BLOCKING, INLINE } from './addon.js'
import { Operations } from './batch.js'
import type { RockeryError } from './errors.js'
import type { FamilyInfo, Handle } from './handle.js'
import { addon, type Failure, fromAddon, job, native, toError } from './native.js'
import { endSlice, overdue } from './pacing.js'

/** About a millisecond of work. */
const INLINE_OPERATIONS = 1024
const INLINE_BYTES = 512 << 10
/** Past this a caller that never awaits is made to wait, by writing on its own thread. */
const PENDING_BYTES = 16 << 20

const soon = Promise.resolve()

/** Told once whether a commit has been applied: before its promise settles, and before any fsync. */
export type Outcome = (error: RockeryError | undefined) => void

/** Commits that follow one another and share their fate. */
class Run {
  readonly promise: Promise<void>
  resolve!: () => void
  reject!: (error: unknown) => void

  constructor(
    /** The place of its first commit in the group. */
    readonly first: number,
    readonly sync: boolean,
    /** Set if further plain writes to this family may join. */
    readonly family?: FamilyInfo,
    readonly outcome?: Outcome,
  ) {
    this.promise = new Promise((resolve, reject) => {
      this.resolve = resolve
      this.reject = reject
    })
  }
}

class Group {
  readonly runs: Run[] = []
  commits = 0
  /** For each transaction: its place, its handle and its view. */
  reads: number[] | undefined
  onApplied: ((earlier?: Promise<void>) => void) | undefined
  #applied: Promise<void> | undefined

  /** `handle` stays open until the group has been applied, because `close` waits for that. */
  constructor(readonly handle: Handle) {}

  whenApplied(): Promise<void> {
    return (this.#applied ??= new Promise((resolve) => (this.onApplied = resolve)))
  }
}

export class Writer {
  /** The bytes of the filling group. A plain write goes straight in, and then calls `commitLast`. */
  readonly operations = new Operations()
  /** The bytes that transactions have staged and not yet let go of. */
  staged = 0
  #filling: Group | undefined
  #flying: Group | undefined
  #isScheduled = false

  /** Commits the operation that was just added to `operations`. */
  commitLast(handle: Handle, family: FamilyInfo, sync: boolean): Promise<void> {
    const group = (this.#filling ??= new Group(handle))
    let run = group.runs.at(-1)
    if (run?.family !== family || run.sync !== sync) group.runs.push((run = new Run(group.commits, sync, family)))
    this.#close(group)
    return run.promise
  }

  /** Commits a copy of `operations`, provided that what `view` read still holds. */
  commit(handle: Handle, operations: Operations, sync: boolean, view = 0, outcome?: Outcome): Promise<void> {
    this.operations.appendAll(operations)
    const group = (this.#filling ??= new Group(handle))
    const run = new Run(group.commits, sync, undefined, outcome)
    group.runs.push(run)
    if (view !== 0) (group.reads ??= []).push(group.commits, handle.id, view)
    this.#close(group)
    return run.promise
  }

  /** Commits what was just added to `operations`, after all earlier writes, and blocks until that is done. */
  commitLastSync(handle: Handle, sync: boolean, view = 0, outcome?: Outcome): void {
    const group = this.#filling
    const place = group?.commits ?? 0
    const reads = view === 0 ? group?.reads : [...(group?.reads ?? []), place, handle.id, view]
    const refusals = this.#writeBlocking(handle, reads)
    if (group) this.#settle(group, refusals)
    const error = refusalOf(refusals, place)
    outcome?.(error)
    if (error) throw error
    if (sync) native(() => addon.fsync(handle.id))
  }

  /** A promise that all writes so far have been applied or refused, unless that is so already. */
  applied(): Promise<void> | undefined {
    return (this.#filling ?? this.#flying)?.whenApplied()
  }

  /** Blocks until all writes so far have been applied or refused. */
  applySync(): void {
    const group = this.#filling
    if (group) this.#settle(group, this.#writeBlocking(group.handle, group.reads))
    else this.#awaitLanding()
  }

  #close(group: Group): void {
    this.operations.separate()
    group.commits++
    if (this.operations.length > PENDING_BYTES) this.applySync()
    else if (!this.#isScheduled) {
      this.#isScheduled = true
      void (overdue(4) ?? soon).then(this.#flush)
    }
  }

  readonly #flush = (): void => {
    this.#isScheduled = false
    const group = this.#filling
    if (!group || this.#flying) return
    const { count, length } = this.operations
    const isSmall = count <= INLINE_OPERATIONS && length <= INLINE_BYTES
    const refusals = isSmall ? this.#write(group.handle, INLINE, group.reads) : 'would block'
    // One that flies counts too: reports from threads can follow one another with no turn of the event loop between.
    if (count > INLINE_OPERATIONS / 2) endSlice()
    else overdue(count)
    if (refusals === 'would block') void this.#fly(group)
    else this.#settle(group, refusals)
  }

  async #fly(group: Group): Promise<void> {
    const { buffer, length } = this.operations
    const reply = job<string | undefined>(group, (id) =>
      addon.writeLater(group.handle.id, id, buffer, length, group.reads),
    )
    this.#flying = group
    this.#startGroup()
    const refusals = await reply.then(readRefusals, fromAddon)
    this.#flying = undefined
    this.#settle(group, refusals)
    this.#flush()
  }

  #awaitLanding(): void {
    if (this.#flying) addon.awaitLanding(this.#flying.handle.id)
  }

  #writeBlocking(handle: Handle, reads: number[] | undefined): Refusals {
    this.#awaitLanding()
    return this.#write(handle, BLOCKING, reads) as Refusals
  }

  /** Writes the filling group on this thread. */
  #write(handle: Handle, flags: number, reads: number[] | undefined): Refusals | 'would block' {
    let refusals: Refusals
    try {
      const reply = addon.write(handle.id, this.operations.buffer, this.operations.length, flags, reads)
      if (typeof reply === 'number') return 'would block'
      refusals = readRefusals(reply)
    } catch (error) {
      refusals = fromAddon(error)
    }
    this.#startGroup()
    return refusals
  }

  #startGroup(): void {
    this.#filling = undefined
    this.operations.clear()
  }

  #settle(group: Group, refusals: Refusals): void {
    let synced: Promise<void> | undefined
    for (const run of group.runs) {
      const error = refusalOf(refusals, run.first)
      run.outcome?.(error)
      if (error) run.reject(error)
      else if (!run.sync) run.resolve()
      else (synced ??= job(group, (id) => addon.fsyncLater(group.handle.id, id))).then(run.resolve, run.reject)
    }
    // A blocking write settles its group before the report on the one in flight has arrived.
    group.onApplied?.(this.#flying?.whenApplied())
  }
}

/** The commits of a group that were not stored: none, some by their place, or all for one reason. */
type Refusals = undefined | Map<number, Failure> | RockeryError

function readRefusals(reply: string | undefined): Refusals {
  if (reply === undefined) return undefined
  const refusals: (Failure & { commit: number })[] = JSON.parse(reply)
  return new Map(refusals.map((refusal) => [refusal.commit, refusal]))
}

function refusalOf(refusals: Refusals, place: number): RockeryError | undefined {
  if (!(refusals instanceof Map)) return refusals
  const failure = refusals.get(place)
  return failure && toError(failure)
}
