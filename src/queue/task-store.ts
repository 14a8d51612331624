// What a deployment provides for queues. Everything that crosses these interfaces, but a transaction and a signal, is
// plain data and encoded bytes, so that it can cross a socket too. Arguments have been checked by the time they arrive.
import type { RockeryError } from '../store/errors.js'
import type { Transaction } from '../store/transaction.js'
import type { Carrier } from './carrier.js'
import type { QueueOptions, Timing } from './options.js'
import type { Failure, QueueInfo, ScheduleInfo, TaskCounts, TaskInfo, TaskState, WorkerInfo } from './reports.js'

export type AnyTransaction = Transaction<unknown, unknown>

/** The queues of one deployment. */
export interface TaskStore {
  /**
   * The queue of this name. The settings given replace the stored ones, and those left out stay. With `undefined` for
   * them, only a write brings the queue into being.
   */
  queue(name: string, settings: QueueSettings | undefined): QueueStore
  queues(): Promise<string[]>
  /** Of every queue, by name. It brings none back that is being destroyed. */
  summaries(): Promise<QueueSummary[]>
  /** Has a queue take a topic's messages, unless it has a binding already. Gives the one in force, once it is stored. */
  bind(queue: string, binding: Binding): Promise<Binding>
  /** By name. */
  bindings(topic: string): Promise<Binding[]>
  /**
   * Adds `payload()` to each queue whose binding matches the key `words`. They deliver such tasks one at a time, in order.
   * `undefined` means that there is nothing to wait for.
   */
  fanOut(topic: string, words: string, payload: () => Buffer, carrier?: Carrier): Promise<void> | undefined
}

export interface QueueSummary extends QueueInfo {
  name: string
  /** Absent where the deployment cannot tell. */
  workerCount?: number
}

/** So that hundreds of queues do not crowd out the application's own calls. */
const QUEUES_AT_ONCE = 16

export async function summariesOf(
  names: string[],
  describe: (name: string) => Promise<Omit<QueueSummary, 'name'>>,
): Promise<QueueSummary[]> {
  const summarize = async (name: string): Promise<QueueSummary> => ({ name, ...(await describe(name)) })
  const summaries: QueueSummary[] = []
  for (let start = 0; start < names.length; start += QUEUES_AT_ONCE) {
    summaries.push(...(await Promise.all(names.slice(start, start + QUEUES_AT_ONCE).map(summarize))))
  }
  return summaries
}

/** What makes a queue a durable subscription. */
export interface Binding {
  readonly topic: string
  readonly name: string
  /** As the user gave it, and as words of a subject. */
  readonly pattern: string
  readonly words: string
}

/** What is stored with a queue. */
export interface QueueSettings extends Readonly<Omit<QueueOptions, 'codec'>> {
  readonly paused?: boolean
  readonly binding?: Binding
}

/** Those that are given replace the old ones, and the rest stay. So do the parts of `backoff`. */
export function mergedSettings(old: QueueSettings, given: QueueSettings): QueueSettings {
  return { ...old, ...given, ...(given.backoff && { backoff: { ...old.backoff, ...given.backoff } }) }
}

/** One queue of a {@link TaskStore}. The public methods of the same names say what each does. */
export interface QueueStore {
  /** Stores all of `tasks` or none, and gives their ids. With `tx` it stages them before it returns. Each keeps `carrier`. */
  add(tasks: readonly NewTask[], tx: AnyTransaction | undefined, carrier?: Carrier): Promise<string[]>
  /** Adds a task, and gives the event that ends it. */
  run(task: NewTask, signal: AbortSignal, carrier?: Carrier): Promise<Ending>
  /** Calls `deliver` with each task that is leased to this worker, for at most `prefetch` unfinished at once. */
  subscribe(worker: WorkerSpec, deliver: (delivery: Delivery) => void): Subscription
  /** Calls `listener`, which must not throw, with each event once it is stored. Gives the function that stops it. */
  watch(listener: (event: TaskEvent) => void): () => void
  /** Resolves once the settings, and so the queue, are stored. */
  configure(settings: QueueSettings): Promise<void>
  idle(signal: AbortSignal): Promise<void>

  counts(): Promise<TaskCounts>
  info(): Promise<QueueInfo>
  workers(): Promise<WorkerInfo[]>
  get(id: string): Promise<TaskRecord | undefined>
  list(state: TaskState, limit: number, after: string | undefined): Promise<TaskRecord[]>

  cancel(id: string): Promise<boolean>
  retry(id: string): Promise<boolean>
  purge(state: Exclude<TaskState, 'active'>): Promise<number>
  destroy(): Promise<void>

  schedule(name: string, timing: Timing, task: NewTask): Promise<void>
  unschedule(name: string): Promise<boolean>
  schedules(): Promise<ScheduleRecord[]>
}

export interface NewTask {
  /** Belongs to the store from now on. */
  readonly payload: Buffer
  readonly priority: number
  /** `undefined` for a task that needs none of them. */
  readonly extras: Extras | undefined
}

export interface Extras {
  /** The id that the task has had elsewhere. A store that can keep it knows a repeated move by it. */
  readonly id?: string
  readonly attempts?: number
  readonly delay?: number
  readonly runAt?: number
  readonly group?: string
  readonly key?: string
  readonly keepLast?: boolean
}

/** Progress and results are always MessagePack. */
export interface TaskRecord extends Omit<TaskInfo, 'data' | 'progress' | 'result'> {
  readonly payload: Buffer
  readonly progress?: Buffer
  readonly result?: Buffer
  /** The payload that `keepLast` has put beside its key. It goes with the task when that is cancelled. */
  readonly successor?: Buffer
  /** That of its newest data: the successor's, if it has one. */
  readonly carrier?: Carrier
}

export type ScheduleRecord = Omit<ScheduleInfo, 'data'> & { readonly payload: Buffer }

export type WorkerSpec = Omit<WorkerInfo, 'active'>

export interface Subscription {
  /** Ends deliveries. Resolves once every delivery has finished or been revoked, and its outcome is written. */
  drain(): Promise<void>
  /** Revokes every delivery, and makes its task ready again with the attempt given back. */
  release(): void
}

/** A lease on a task. The delivery has been recorded, so it counts as an attempt even if the process dies now. */
export interface Delivery {
  readonly id: string
  readonly payload: Buffer
  readonly attempt: number
  readonly carrier: Carrier | undefined
  /** Aborts when the lease is revoked. Made on first use. */
  readonly signal: AbortSignal
  /** Called when the lease is revoked, for a holder that needs no signal. */
  onRevoked?: (reason: RockeryError) => void
  /** If not, nobody would see a result, and it need not be encoded. */
  readonly wantsResult: boolean
  /** Resolves once stored, or with `tx` once staged. All but the first to be stored fail with `STALE_TASK`. */
  settle(settlement: Settlement, tx: AnyTransaction | undefined): Promise<void>
  /** Restarts the time-out, and notes `progress` if there is any. */
  extend(progress: Buffer | undefined): Promise<void>
  /** The handler has ended: frees its slot, and stores `settlement` unless another is stored first. */
  finish(settlement: Settlement): void
}

/** How a delivery ends. A nack without `delay` waits for the queue's backoff. */
export type Settlement =
  /** `lost` says why the handler's result could not be encoded. */
  | { readonly type: 'ack'; readonly result?: Buffer; readonly lost?: Failure }
  | { readonly type: 'nack'; readonly error?: Failure; readonly delay?: number }
  | { readonly type: 'fail'; readonly error: Failure }
  | { readonly type: 'snooze'; readonly delay: number }
  | { readonly type: 'release' }
  | { readonly type: 'cancel' }
  /** The worker's process has died. */
  | { readonly type: 'crash' }

export type Ending = { readonly id: string; readonly attempt: number } & (
  | { readonly type: 'completed'; readonly result?: Buffer; readonly lost?: Failure }
  | { readonly type: 'dead'; readonly error: Failure }
  | { readonly type: 'cancelled' }
)

export type TaskEvent =
  | Ending
  | { readonly type: 'failed'; readonly id: string; readonly attempt: number; readonly error: Failure }
  | { readonly type: 'progress'; readonly id: string; readonly attempt: number; readonly progress: Buffer }
