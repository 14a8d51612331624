import { setImmediate as nextTurn } from 'node:timers'
import { overdue } from '../../store/pacing.js'
import { sizeOf } from '../carrier.js'
import { Alarm } from '../clock.js'
import { released } from '../lease-errors.js'
import type { WorkerInfo } from '../reports.js'
import type { Delivery, Settlement, Subscription, WorkerSpec } from '../task-store.js'
import type { Change } from './change.js'
import { Deadlines } from './deadlines.js'
import type { StoredTask } from './format.js'
import type { Stretch } from './keys.js'
import { Lease, type Lessor } from './lease.js'
import { RETRY_DELAY, type Ledger } from './ledger.js'
import { type Marks, recordClaims } from './marks.js'
import type { Quarantine } from './quarantine.js'
import { ReadyTasks } from './ready.js'
import { freeSlot, occupySlot, Roster, type Member } from './roster.js'
import { Suspects } from './suspects.js'
import { Throttle } from './throttle.js'

const RELEASE: Settlement = { type: 'release' }
/** Handlers may take any time, so a turn counts as enough operations to have the time slice checked. */
const WORK_PER_TURN = 32
/** A nack stores its payload again, and many large ones would not fit one batch. */
const BYTES_PER_WRITE = 128 << 20
const resolved = Promise.resolve()

/**
 * Hands the ready tasks of a queue to its workers. It works in turns, and each turn is one write: the settlements
 * since the last turn, and the claims that fill the slots which they freed. Handlers start once that is stored.
 */
export class Dispatcher implements Lessor {
  readonly ledger: Ledger
  readonly ready: ReadyTasks
  readonly marks: Marks = new Map()
  /** Tasks whose delivery is stored, and whose settlement is not. */
  active = 0
  readonly #roster = new Roster()
  readonly #suspects: Suspects
  readonly #deadlines: Deadlines
  readonly #throttle: Throttle
  readonly #retry: Alarm
  #settling: Lease[] = []
  #recorded: Lease[] = []
  #nextWrite: { promise: Promise<void>; resolve: (write: Promise<void>) => void } | undefined
  #reading: Promise<void> | undefined
  #isScheduled = false
  #isResting = false
  #holds = 0

  constructor(ledger: Ledger, quarantine: Quarantine) {
    this.ledger = ledger
    this.ready = new ReadyTasks(ledger)
    this.#suspects = new Suspects(ledger, quarantine)
    this.#deadlines = new Deadlines(ledger, this.#roster)
    this.#throttle = new Throttle(ledger, this.wake)
    this.#retry = new Alarm(ledger.storage.clock, 'monotonic', () => this.#resume())
  }

  subscribe(worker: WorkerSpec, deliver: (delivery: Delivery) => void): Subscription {
    const member: Member = { ...worker, deliver, leases: [], drained: undefined }
    this.#roster.add(member)
    this.wake()
    let drained: Promise<void> | undefined
    return { drain: () => (drained ??= this.#drain(member)), release: () => member.leases.slice().forEach(release) }
  }

  workers(): WorkerInfo[] {
    return this.#roster.describe()
  }

  /** Where the tasks lie that wait for a worker, the highest priority first. */
  waiting(): Stretch[] {
    return this.ready.stretches(this.#suspects.waiting)
  }

  /** Runs `work` while no task is claimed. */
  async whileHeld(work: () => Promise<void>): Promise<void> {
    this.#holds++
    await work().finally(() => {
      this.#holds--
      this.wake()
    })
  }

  /** Takes a task that lies under a claim mark and that nobody holds. */
  putBack(task: StoredTask): void {
    if (task.details?.suspect) this.#suspects.waiting.push(task)
    else this.ready.putBack(task)
    this.wake()
  }

  /** Has a turn taken soon, and never inside the caller. */
  readonly wake = (): void => {
    if (this.#isScheduled || this.#isResting || this.#isDormant) return
    this.#isScheduled = true
    // Rows from a thread arrive only through the event loop, and a whole time slice would use up all that is in memory.
    if (this.ledger.storage.fetching > 0) nextTurn(this.#turn)
    else void (overdue(WORK_PER_TURN) ?? resolved).then(this.#turn)
  }

  /** Call it once the storage is closed. */
  async stop(): Promise<void> {
    this.#deadlines.stop()
    this.#retry.clear()
    this.#throttle.stop()
    this.#write([])
    await this.#reading
  }

  enqueue(lease: Lease): void {
    this.#settling.push(lease)
    this.wake()
  }

  nextWrite(): Promise<void> {
    if (!this.#nextWrite) {
      let resolve!: (write: Promise<void>) => void
      this.#nextWrite = { promise: new Promise((resolver) => (resolve = resolver)), resolve }
      // A caller is waiting, and should hear of a failure now.
      this.#resume()
    }
    return this.#nextWrite.promise
  }

  vacate(lease: Lease): void {
    const { leases, drained } = lease.member
    if (!freeSlot(lease)) return
    this.#suspects.vacate(lease)
    if (leases.length === 0) drained?.()
    this.wake()
  }

  renew(lease: Lease): void {
    const now = this.ledger.storage.clock.monotonic()
    if (lease.startedAt === undefined) this.#throttle.note(now)
    this.#deadlines.renew(lease, now)
  }

  settled(lease: Lease, returned: StoredTask | undefined): void {
    this.active--
    this.ledger.leases.remove(lease)
    if (returned) this.putBack(returned)
  }

  get #isDormant(): boolean {
    return this.ledger.storage.closed || (this.#roster.isEmpty && this.#settling.length === 0)
  }

  readonly #turn = (): void => {
    this.#isScheduled = false
    if (this.ledger.storage.closed) return
    if (this.#recorded.length > 0) this.#start()
    // A freed slot must not go to a lesser task while a more urgent one is on its way to being ready.
    const defers = this.#settling.some((lease) => lease.mayReadyTask && this.ready.isBelow(lease.task.priority))
    this.#write(defers || this.#isResting || this.#holds > 0 || this.ledger.settings.paused ? [] : this.#claim())
    if (defers) void this.ledger.written().then(this.wake)
  }

  #start(): void {
    const now = this.ledger.storage.clock.wall()
    const leases = this.#recorded
    this.#recorded = []
    for (const lease of leases) {
      // The handler before this one may have blocked for long, so each reads the clock.
      this.renew(lease)
      lease.start(now)
      if (lease.member.drained) release(lease)
      else lease.member.deliver(lease)
    }
  }

  #claim(): Lease[] {
    const claims: Lease[] = []
    const unstarted = this.ledger.leases.all.length - this.active + this.#recorded.length
    const room = Math.min(this.#roster.room, this.#throttle.room(unstarted))
    try {
      const suspect = room > 0 && this.#suspects.admit(this.#roster.isBusy, this.wake)
      if (suspect) claims.push((this.#suspects.running = this.#lease(suspect)))
      if (this.#suspects.holdQueue) return claims
      for (let task; claims.length < room && (task = this.ready.takeCurrent());) claims.push(this.#lease(task))
    } catch (error) {
      this.#rest(error)
    }
    if (this.ready.wantsRead && !this.#roster.isEmpty) this.#reading ??= this.#read()
    return claims
  }

  #lease(task: StoredTask): Lease {
    const lease = new Lease(task, this.#roster.next(task.details?.worker), this)
    occupySlot(lease)
    this.ledger.leases.add(lease)
    return lease
  }

  async #read(): Promise<void> {
    await this.ready.read().catch(this.#rest)
    this.#reading = undefined
    this.wake()
  }

  #write(claims: Lease[]): void {
    const settling = this.#settling
    if (settling.length === 0 && claims.length === 0) return
    const waiting = this.#nextWrite
    this.#settling = []
    this.#nextWrite = undefined
    const writes: Promise<void>[] = []
    for (let index = 0, size = 0; index < settling.length; index++) {
      const { payload, carrier } = settling[index]
      if ((size += payload.length + sizeOf(carrier)) < BYTES_PER_WRITE) continue
      writes.push(this.#commit(settling.splice(0, index + 1), []))
      ;[index, size] = [-1, 0]
    }
    writes.push(this.#commit(settling, claims))
    waiting?.resolve(Promise.all(writes).then(() => {}))
  }

  #commit(settling: Lease[], claims: Lease[]): Promise<void> {
    const fill = (change: Change) => {
      for (const lease of settling) lease.fill(change)
      recordClaims(change, this.marks, claims)
    }
    const outcome = (stored: boolean) => {
      for (const lease of settling) lease.outcome(stored)
      for (const lease of claims) this.#claimed(lease, stored)
      if (!stored) this.#isResting = true
      else if (claims.length > 0) this.wake()
    }
    // A claim has to outlive the process, not the machine: all that a power loss can do is give the attempt back.
    const written = this.ledger.write({ fill, outcome }, settling.length > 0 && this.ledger.settings.sync)
    written.catch(this.#rest)
    return written
  }

  #claimed(lease: Lease, stored: boolean): void {
    if (stored) {
      this.active++
      this.#recorded.push(lease)
    } else {
      this.ledger.leases.remove(lease)
      lease.abandon()
      this.vacate(lease)
      this.putBack(lease.task)
    }
  }

  async #drain(member: Member): Promise<void> {
    await new Promise<void>((resolve) => {
      member.drained = resolve
      if (member.leases.length === 0) resolve()
      this.#resume()
    })
    this.#roster.remove(member)
    this.#write([])
    await this.ledger.synced()
  }

  readonly #rest = (error: unknown): void => {
    const { storage } = this.ledger
    if (storage.closed) return
    this.ledger.warn(error)
    this.#isResting = true
    this.#retry.set(storage.clock.monotonic() + RETRY_DELAY)
  }

  #resume(): void {
    this.#isResting = false
    this.wake()
  }
}

const release = (lease: Lease): void => lease.revoke(released(lease.id), RELEASE)
