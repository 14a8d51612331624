// The options and results of queues as users see them, with their defaults and their checks.
import {
  aBoolean,
  aDuration,
  anInteger,
  anObject,
  anything,
  aText,
  checkedOptions,
  orInfinity,
  rule,
  type Rules,
} from '../store/arguments.js'
import { aCodec, type Codec } from '../store/codecs.js'
import { isTransaction } from '../store/internal.js'
import type { Transaction } from '../store/transaction.js'

/** How long a nacked task waits: `initial * factor ** (attempt - 1)`, at most `max`, less up to a quarter at random. */
export interface Backoff {
  /** The wait after the first attempt, in milliseconds. Default 1,000. */
  initial?: number
  /** What each further attempt multiplies the wait by. Default 2. */
  factor?: number
  /** The longest wait, in milliseconds. Default one hour. */
  max?: number
}

/** Options of a queue. All but `codec` are stored: those given later replace them, and those left out stay. */
export interface QueueOptions<T = unknown> {
  /** Deliveries before a task is dead, or `Infinity`. Default 10. */
  attempts?: number
  /** How long a nacked task waits. */
  backoff?: Backoff
  /** Milliseconds that a handler has before its task goes to another worker, or `Infinity`. Default 15 minutes. */
  ackTimeout?: number
  /** Whether adds and settlements reach the disk before they resolve. Default: the database's `sync`. */
  sync?: boolean
  /** How the data of tasks becomes bytes. Default `msgpack()`. */
  codec?: Codec<never, T>
}

/** Options of one task. */
export interface TaskOptions {
  /** From -32,768 to 32,767. Higher goes first, and equals go in the order added. Default 0. */
  priority?: number
  /** Deliveries before this task is dead, or `Infinity`. Default: the queue's `attempts`. */
  attempts?: number
  /** The task exists if and only if this transaction commits. The call resolves on staging. */
  tx?: Transaction<unknown, unknown>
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
export interface AckOptions {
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

/** How many tasks of a queue are in each state. */
export interface TaskCounts {
  /** Waiting for a worker. */
  ready: number
  /** Waiting for the time of their next attempt. */
  delayed: number
  /** Held by a worker. */
  active: number
  /** Out of attempts. */
  dead: number
}

export const DEFAULT_ATTEMPTS = 10
export const DEFAULT_ACK_TIMEOUT = 15 * 60_000
export const MAX_PAYLOAD_SIZE = 16 * 1024 * 1024

export const aQueueName = aText('a string', 255)
const aTransaction = rule('the transaction that db.tx gave to its function', isTransaction)
const attempts = orInfinity(anInteger(1))
const aTimeout = rule('a number of milliseconds, more than 0', (value) => aDuration.accepts(value) && value !== 0)
const aFactor = rule('a number, 1 or more', (value) => Number.isFinite(value) && (value as number) >= 1)

export const taskRules: Rules<TaskOptions> = { priority: anInteger(-0x8000, 0x7fff), attempts, tx: aTransaction }
export const workRules: Rules<WorkOptions> = { prefetch: anInteger(1) }
export const closeRules: Rules<CloseOptions> = { timeout: orInfinity(aDuration) }
export const ackRules: Rules<AckOptions> = { tx: aTransaction }
export const nackRules: Rules<NackOptions> = { error: anything, delay: aDuration }

const backoffRules: Rules<Backoff> = { initial: aDuration, factor: aFactor, max: aDuration }
const queueRules: Rules<QueueOptions> = {
  attempts,
  backoff: anObject,
  ackTimeout: orInfinity(aTimeout),
  sync: aBoolean,
  codec: aCodec,
}

export function checkedQueueOptions<T>(options: QueueOptions<T> | undefined): QueueOptions<T> {
  const copy = checkedOptions<QueueOptions<T>>('queue', options, queueRules)
  if (copy.backoff) copy.backoff = checkedOptions('backoff', copy.backoff, backoffRules)
  return copy
}
