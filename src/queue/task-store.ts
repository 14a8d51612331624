// What a deployment provides for queues. Everything that crosses these interfaces, but a transaction, is plain data
// and encoded bytes, so that it can cross a socket too. Arguments have been checked by the time they arrive.
import type { Transaction } from '../store/transaction.js'
import type { Backoff, TaskCounts } from './options.js'

export type AnyTransaction = Transaction<unknown, unknown>

/** The queues of one deployment. */
export interface TaskStore {
  /** The queue of this name. The settings given replace the stored ones, and those left out stay. */
  queue(name: string, settings: QueueSettings): QueueStore
  /** Resolves once every write has ended. Subscriptions are drained first, by their owners. */
  close(): Promise<void>
}

/** The options of a queue that are stored with it. */
export interface QueueSettings {
  readonly attempts?: number
  readonly backoff?: Backoff
  readonly ackTimeout?: number
  readonly sync?: boolean
}

/** One queue of a {@link TaskStore}. */
export interface QueueStore {
  /** Stores all of `tasks` or none, and gives their ids. With `tx` it stages them before it returns. */
  add(tasks: readonly NewTask[], tx: AnyTransaction | undefined): Promise<string[]>
  /** Calls `deliver` with each task that is leased to this subscriber, for at most `prefetch` unfinished at once. */
  subscribe(prefetch: number, deliver: (delivery: Delivery) => void): Subscription
  counts(): Promise<TaskCounts>
  /** Resolves when nothing is ready, delayed or active. */
  idle(signal: AbortSignal): Promise<void>
}

export interface NewTask {
  /** Belongs to the store from now on. */
  readonly payload: Buffer
  readonly priority: number
  readonly attempts: number | undefined
}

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
  /** Aborts when the lease is revoked. Made on first use. */
  readonly signal: AbortSignal
  /** Resolves once stored, or with `tx` once staged. All but the first to be stored fail with `STALE_TASK`. */
  settle(settlement: Settlement, tx: AnyTransaction | undefined): Promise<void>
  /** The handler has ended: frees its slot, and stores `settlement` unless another is stored first. */
  finish(settlement: Settlement): void
}

/** How a delivery ends. A nack without `delay` waits for the queue's backoff. */
export type Settlement =
  | { readonly type: 'ack' }
  | { readonly type: 'nack'; readonly error?: Failure; readonly delay?: number }
  | { readonly type: 'fail'; readonly error: Failure }
  | { readonly type: 'release' }

/** What is kept of an error. */
export interface Failure {
  readonly message: string
  readonly name?: string
  readonly code?: string
}
