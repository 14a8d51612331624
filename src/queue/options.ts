// The options of queues as users see them, with their defaults and their checks.
import {
  aBoolean,
  aDuration,
  anInteger,
  anObject,
  anything,
  aSignal,
  aText,
  checkedOptions,
  invalid,
  oneOf,
  orInfinity,
  rule,
  type Rules,
} from '../store/arguments.js'
import { aCodec, type Codec } from '../store/codecs.js'
import { RockeryError } from '../store/errors.js'
import { isTransaction } from '../store/internal.js'
import type { Transaction } from '../store/transaction.js'
import type { Extras } from './task-store.js'

/** How long a nacked task waits: `initial * factor ** (attempt - 1)`, at most `max`, less up to a quarter at random. */
export interface Backoff {
  /** The wait after the first attempt, in milliseconds. Default 1,000. */
  initial?: number
  /** What each further attempt multiplies the wait by. Default 2. */
  factor?: number
  /** The longest wait, in milliseconds. Default one hour. */
  max?: number
}

/** At most `count` tasks start within any `per` milliseconds, over all workers. */
export interface RateLimit {
  /** `Infinity` lifts the limit. */
  count: number
  /** Milliseconds. */
  per: number
}

/** Options of a queue. All but `codec` are stored: those given later replace them, and those left out stay. */
export interface QueueOptions<T = unknown> {
  /** Deliveries before a task is dead, or `Infinity`. Default 10. */
  attempts?: number
  /** How long a nacked task waits. */
  backoff?: Backoff
  /** Milliseconds that a handler has before its task goes to another worker, or `Infinity`. Default 15 minutes. */
  ackTimeout?: number
  /** Milliseconds for which `get` and `list` still show a finished task and its result, or `Infinity`. Default 0. */
  keepDone?: number
  /** How fast tasks may start. Default: no limit. */
  rateLimit?: RateLimit
  /** How many tasks may be ready, delayed or active. Past that an add fails with `QUEUE_FULL`. Default `Infinity`. */
  maxLength?: number
  /** Whether adds and settlements reach the disk before they resolve. Default: the database's `sync`. */
  sync?: boolean
  /** How the data of tasks becomes bytes. Default `msgpack()`. */
  codec?: Codec<never, T>
}

/** Options of the tasks that a schedule adds. */
export interface ScheduledTaskOptions {
  /** From -32,768 to 32,767. Higher goes first, and equals go in the order added. Default 0. */
  priority?: number
  /** Deliveries before this task is dead, or `Infinity`. Default: the queue's `attempts`. */
  attempts?: number
  /**
   * The tasks of a group run one at a time, in the order added. A delayed or retrying one holds back the rest, and a dead
   * one does not. Groups take turns. At most 1,024 bytes.
   */
  group?: string
  /** While a task with this key is unfinished, an add gives its id and adds nothing. At most 1,024 bytes. */
  key?: string
  /** With `key`: the newest data replaces that of a waiting task, or runs once more after an active one. */
  keepLast?: boolean
}

/** Options of one task. */
export interface TaskOptions extends ScheduledTaskOptions {
  /** Milliseconds until it is ready. */
  delay?: number
  /** When it is ready, in place of `delay`: a date, or milliseconds since 1970. */
  runAt?: Date | number
  /** The task exists if and only if this transaction commits. The call resolves on staging. */
  tx?: Transaction<unknown, unknown>
}

/** Options of {@link Queue.run}. */
export interface RunOptions extends Omit<TaskOptions, 'tx'> {
  /** Ends the wait, with its reason. The task stays. */
  signal?: AbortSignal
}

/** Options of {@link Queue.work}. */
export interface WorkOptions {
  /** How many tasks the worker holds and runs at once. Default 1. */
  prefetch?: number
}

/** Options of {@link Worker.close} and {@link Messaging.close}. */
export interface CloseOptions {
  /**
   * Milliseconds to wait for running handlers. Then their signals abort and their tasks are ready again, with the
   * attempt given back. By default they have until their `ackTimeout`.
   */
  timeout?: number
}

/** Options of {@link Task.ack}. */
export interface AckOptions<Result = unknown> {
  /** For `run`, `get` and listeners. It may encode to 16 MiB of MessagePack. */
  result?: Result
  /** The ack and the writes of this transaction commit together, so the writes happen exactly once. */
  tx?: Transaction<unknown, unknown>
}

/** Options of {@link Task.nack}. */
export interface NackOptions {
  /** What went wrong. Its name, message and code are stored with the task. */
  error?: unknown
  /** Milliseconds until the next attempt. Default: the queue's `backoff`. */
  delay?: number
}

/** Options of {@link Queue.list}. */
export interface ListOptions {
  /** The most tasks to give, up to 10,000. Default 100. A page also ends at 16 MiB of data. */
  limit?: number
  /** The id of the last task of the page before. */
  after?: string
}

/** When a schedule fires. */
export type Timing =
  | {
      /** Five fields, or six with seconds first, or a name such as `@daily`. */
      cron: string
      /** An IANA name such as `Europe/Paris`. Default `UTC`. */
      timezone?: string
      every?: undefined
    }
  | {
      /** The interval in milliseconds. The first time is that long after the schedule is made. */
      every: number
      cron?: undefined
      timezone?: undefined
    }

export const DEFAULT_ATTEMPTS = 10
export const DEFAULT_ACK_TIMEOUT = 15 * 60_000

export const aName = aText('a string', 255)
export const anId = rule('the id of a task', (value) => typeof value === 'string')
export const aState = oneOf('ready', 'delayed', 'active', 'dead', 'done')
export const aPurgeableState = oneOf('ready', 'delayed', 'dead', 'done')
const aLabel = aText('a string', 1024)
const aTime = rule('a date, or milliseconds since 1970', (value) =>
  aDuration.accepts(value instanceof Date ? +value : value),
)
const aTransaction = rule('the transaction that db.tx gave to its function', isTransaction)
const attempts = orInfinity(anInteger(1))
const aTimeout = rule('a number of milliseconds, more than 0', (value) => aDuration.accepts(value) && value !== 0)
const aFactor = rule('a number, 1 or more', (value) => Number.isFinite(value) && (value as number) >= 1)

export const scheduledTaskRules: Rules<ScheduledTaskOptions> = {
  priority: anInteger(-0x8000, 0x7fff),
  attempts,
  group: aLabel,
  key: aLabel,
  keepLast: aBoolean,
}
const timedTaskRules = { ...scheduledTaskRules, delay: aDuration, runAt: aTime }
export const taskRules: Rules<TaskOptions> = { ...timedTaskRules, tx: aTransaction }
export const runRules: Rules<RunOptions> = { ...timedTaskRules, signal: aSignal }
export const listRules: Rules<ListOptions> = { limit: anInteger(1, 10_000), after: anId }
export const workRules: Rules<WorkOptions> = { prefetch: anInteger(1) }
export const closeRules: Rules<CloseOptions> = { timeout: orInfinity(aDuration) }
export const ackRules: Rules<AckOptions> = { result: anything, tx: aTransaction }
export const nackRules: Rules<NackOptions> = { error: anything, delay: aDuration }

const backoffRules: Rules<Backoff> = { initial: aDuration, factor: aFactor, max: aDuration }
const queueRules: Rules<QueueOptions> = {
  attempts,
  backoff: anObject,
  ackTimeout: orInfinity(aTimeout),
  keepDone: orInfinity(aDuration),
  rateLimit: anObject,
  maxLength: orInfinity(anInteger(1)),
  sync: aBoolean,
  codec: aCodec,
}

export function checkedQueueOptions<T>(options: QueueOptions<T> | undefined): QueueOptions<T> {
  const copy = checkedOptions<QueueOptions<T>>('queue', options, queueRules)
  if (copy.backoff) copy.backoff = checkedOptions('backoff', copy.backoff, backoffRules)
  if (copy.rateLimit) {
    const { count, per } = checkedOptions('rateLimit', copy.rateLimit, { count: attempts, per: aTimeout })
    if (count === undefined || per === undefined) throw invalid('rateLimit', '{ count, per }', copy.rateLimit)
    copy.rateLimit = { count, per }
  }
  return copy
}

/** What checked options ask for beyond a plain task. */
export function extrasOf({ attempts: limit, delay, runAt, group, key, keepLast }: TaskOptions): Extras | undefined {
  if ((limit ?? delay ?? runAt ?? group ?? key ?? keepLast) === undefined) return undefined
  if (delay !== undefined && runAt !== undefined) {
    throw new RockeryError('INVALID_ARGUMENT', 'A task has both delay and runAt. Give one of them.')
  }
  if (keepLast && key === undefined)
    throw new RockeryError('INVALID_ARGUMENT', 'A task has keepLast. Give it a key too.')
  return { attempts: limit, delay, runAt: runAt === undefined ? undefined : Number(runAt), group, key, keepLast }
}
