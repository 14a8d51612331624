// What queues tell about themselves. Times are milliseconds since 1970.
import type { QueueOptions } from './options.js'

/** Where a task stands. A task that waits for the rest of its group is `'ready'`; `'done'` needs `keepDone`. */
export type TaskState = 'ready' | 'delayed' | 'active' | 'dead' | 'done'

/** How many tasks of a queue are in each state. */
export interface TaskCounts {
  /** Waiting for a worker, or for the earlier tasks of their group. */
  ready: number
  /** Waiting for their time. */
  delayed: number
  /** Held by a worker. */
  active: number
  /** Out of attempts, or failed for good. */
  dead: number
}

/**
 * What has happened to the tasks of a queue. In a database they count from when its owner opened it. On NATS they count
 * from when the queue was made, and each node adds its own once a second.
 */
export interface TaskTotals {
  /** Tasks that have been added. A repeat of a `key` adds none. */
  added: number
  /** Tasks that have been acked. */
  completed: number
  /** Attempts that have ended in a throw, a nack, `fail`, a time-out or a crash. */
  failed: number
}

/** What is kept of an error. The stack is cut at 4,000 characters, and each other text at 2,000. */
export interface Failure {
  /** Its message, or else what was thrown, as text. */
  readonly message: string
  /** Its name, such as `TypeError`. */
  readonly name?: string
  /** Its code, if that was a string. */
  readonly code?: string
  /** Its stack trace, if a task's handler threw or gave an error that has one. */
  readonly stack?: string
}

/** A task, as {@link Queue.get} and {@link Queue.list} show it. */
export interface TaskInfo<T = unknown, Result = unknown> {
  /** What `add` gave. */
  id: string
  /** Where it stands. */
  state: TaskState
  /** What was added, or `undefined` if the queue's codec cannot decode it. */
  data: T
  /** Higher goes first. */
  priority: number
  /** The attempts that it has used, a running one included. */
  attempts: number
  /** The attempts that it may use. */
  maxAttempts: number
  /** Its ordering group. */
  group?: string
  /** Its de-duplication key. */
  key?: string
  /** When it was added. */
  addedAt: number
  /** When a delayed task is due. */
  runAt?: number
  /** When an active task's attempt began. */
  startedAt?: number
  /** When it was done, or died. */
  finishedAt?: number
  /** What it last gave to `progress`. */
  progress?: unknown
  /** Why its last failed attempt failed. */
  error?: Failure
  /** What the handler of a done task gave. */
  result?: Result
}

/** The state of a queue. */
export interface QueueInfo {
  /** Its tasks in each state. */
  counts: TaskCounts
  /** Running totals, for rates. */
  totals: TaskTotals
  /** Whether `pause` has stopped its deliveries. */
  paused: boolean
  /** The options that it has been given. */
  options: Omit<QueueOptions, 'codec'>
  /** When the oldest of the tasks that are next in line was added. Absent if none is ready. */
  oldestReadyAt?: number
}

/** A worker of a queue, in any process. */
export interface WorkerInfo {
  /** The same as {@link Worker.id}. */
  id: string
  /** How many tasks it may hold. */
  prefetch: number
  /** How many it holds. */
  active: number
  /** The name of its machine. */
  host: string
  /** The id of its process. */
  pid: number
  /** When it was started. */
  startedAt: number
}

/** A schedule of a queue. */
export interface ScheduleInfo<T = unknown> {
  /** The name given to {@link Queue.schedule}. */
  name: string
  /** Its cron pattern, unless it has `every`. */
  cron?: string
  /** The time zone of that pattern. */
  timezone?: string
  /** Its interval in milliseconds, unless it has `cron`. */
  every?: number
  /** When it adds its next task; `Infinity` once its pattern has no more times. */
  nextAt: number
  /** The data of its tasks, or `undefined` if the queue's codec cannot decode it. */
  data: T
}

/** The task and the attempt that an event is about. */
export interface TaskAttempt {
  /** The task's id. */
  id: string
  /** Which delivery it was, from 1. */
  attempt: number
}

/** The events of a queue, by name. */
export interface QueueEvents<Result = unknown> {
  /** A task has been acked. */
  completed: TaskAttempt & { result: Result }
  /** An attempt has failed, whether or not it was the last. */
  failed: TaskAttempt & { error: Failure }
  /** A task is dead. */
  dead: TaskAttempt & { error: Failure }
  /** A handler has called `progress`. */
  progress: TaskAttempt & { progress: unknown }
}
