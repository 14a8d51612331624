import { aDuration, checked, checkedOptions } from '../store/arguments.js'
import type { Codec } from '../store/codecs.js'
import { msgpack } from '../store/msgpack.js'
import { failureOf, failureWithStack, NACKED } from './failure.js'
import { ackRules, nackRules, type AckOptions, type NackOptions } from './options.js'
import { MAX_PROGRESS_SIZE, pack, unpack } from './payloads.js'
import type { Delivery, Settlement } from './task-store.js'
import type { Trace } from './traces.js'
import { type Channel, type Fields, traceHandler } from './tracing.js'

/** Does the work of a task. Returning acks it, with the result, and throwing nacks it, unless it has been settled already. */
export type TaskHandler<T = unknown, Result = unknown> = (
  task: Task<T, Result>,
) => Result | void | PromiseLike<Result | void>

/** @internal Where the handlers of a queue are published, and as what. */
export interface TaskTracing<T, Message extends Trace = Trace> {
  readonly channel: Channel<Message>
  fieldsOf(task: Pick<Task<T>, 'id' | 'attempt' | 'data'>): Fields<Message>
}

const ACK: Settlement = { type: 'ack' }
const UNCOMMITTED: Settlement = {
  type: 'nack',
  error: { message: 'The handler returned, but the transaction with its ack did not commit.' },
}

/** One delivery of a task to a handler. The first settlement to be stored wins. */
export class Task<T = unknown, Result = unknown> {
  /** What `add` gave. The same on every attempt, and never used for another task. */
  readonly id: string
  /** The handler's own copy of what was added. */
  readonly data: T
  /** Which delivery this is, from 1. */
  readonly attempt: number
  readonly #delivery: Delivery
  #onReturn = ACK

  private constructor(delivery: Delivery, data: T) {
    this.id = delivery.id
    this.data = data
    this.attempt = delivery.attempt
    this.#delivery = delivery
  }

  /**
   * Aborts when the task is taken away: with `TIMEOUT` after `ackTimeout`, with `CANCELLED`, with `UNAVAILABLE` when
   * the owner is lost, and with `CLOSED` when a close stops waiting.
   */
  get signal(): AbortSignal {
    return this.#delivery.signal
  }

  /**
   * Completes the task, and resolves once that is stored. Fails with `STALE_TASK` if it has been settled or taken away.
   *
   * With `tx` it resolves on staging, and it is the transaction that fails with `STALE_TASK`, storing nothing.
   * A handler that returns after a transactional ack that never committed has nacked.
   *
   * @example
   * queue.work((task) => db.tx(async (tx) => {
   *   tx.put(task.data.key, task.data.value)
   *   await task.ack({ tx })
   * }))
   */
  async ack(options?: AckOptions<Result>): Promise<void> {
    const { tx, result } = checkedOptions('ack', options, ackRules)
    const settlement = result === undefined ? ACK : ackWith(result)
    this.#onReturn = tx ? UNCOMMITTED : settlement
    await this.#delivery.settle(settlement, tx)
  }

  /**
   * Hands the task back for another attempt; after its last one it is dead. Resolves once that is stored.
   * Fails with `STALE_TASK` if it has been settled or taken away.
   */
  async nack(options?: NackOptions): Promise<void> {
    const { error, delay } = checkedOptions('nack', options, nackRules)
    await this.#settle({ type: 'nack', error: error === undefined ? undefined : failureWithStack(error), delay })
  }

  /** Makes the task dead at once, whatever attempts it has left. Fails with `STALE_TASK` as {@link nack} does. */
  async fail(error: unknown): Promise<void> {
    await this.#settle({ type: 'fail', error: failureWithStack(error ?? 'The handler failed the task.') })
  }

  /** Hands the task back for `delay` milliseconds, without spending an attempt. Fails with `STALE_TASK` as {@link nack} does. */
  async snooze(delay: number): Promise<void> {
    await this.#settle({ type: 'snooze', delay: checked('the delay of snooze', delay, aDuration) })
  }

  /** Restarts the task's `ackTimeout`. Fails with `STALE_TASK` if it has been settled or taken away. */
  async extend(): Promise<void> {
    await this.#delivery.extend(undefined)
  }

  /** As {@link extend}, and shows `value` to `get`, `list` and listeners. It may encode to 64 KiB of MessagePack. */
  async progress(value: unknown): Promise<void> {
    await this.#delivery.extend(pack(msgpack(), value, 'progress of a task', MAX_PROGRESS_SIZE))
  }

  #settle(settlement: Settlement): Promise<void> {
    // If this write fails, the handler's return must not turn into an ack.
    this.#onReturn = settlement
    return this.#delivery.settle(settlement, undefined)
  }

  /** @internal Runs `handler` on a delivery and reports how it ended. Never throws. */
  static run<T, Result>(
    delivery: Delivery,
    codec: Codec<T>,
    handler: TaskHandler<T, Result>,
    tracing: TaskTracing<T>,
  ): void {
    let task: Task<T, Result>
    try {
      task = new Task(delivery, unpack(codec, delivery.payload))
    } catch (error) {
      return delivery.finish({ type: 'fail', error: failureOf(error) })
    }
    let result: unknown
    try {
      result = tracing.channel.hasSubscribers ? task.#trace(handler, tracing) : handler(task)
      if (mayBePromise(result)) return void task.#finishLater(result)
    } catch (error) {
      return delivery.finish({ type: 'nack', error: failureWithStack(error) })
    }
    task.#finish(result)
  }

  #trace(handler: TaskHandler<T, Result>, { channel, fieldsOf }: TaskTracing<T>): unknown {
    const failure = (): Error | undefined => {
      const settlement = this.#onReturn
      if (settlement === UNCOMMITTED || (settlement.type !== 'nack' && settlement.type !== 'fail')) return undefined
      return Object.assign(new Error(NACKED.message), settlement.error)
    }
    return traceHandler(channel, fieldsOf(this), this.#delivery.carrier, () => handler(this), failure)
  }

  #finishLater(pending: unknown): Promise<void> {
    return Promise.resolve(pending).then(
      (result) => this.#finish(result),
      (error) => this.#delivery.finish({ type: 'nack', error: failureWithStack(error) }),
    )
  }

  #finish(result: unknown): void {
    if (result !== undefined && this.#onReturn === ACK && this.#delivery.wantsResult) {
      try {
        this.#onReturn = ackWith(result)
      } catch (error) {
        // The work is done, and must not be done again for the sake of its result.
        this.#onReturn = { type: 'ack', lost: failureOf(error) }
      }
    }
    this.#delivery.finish(this.#onReturn)
  }
}

const mayBePromise = (value: unknown): boolean => typeof value === 'object' || typeof value === 'function'

function ackWith(result: unknown): Settlement {
  return { type: 'ack', result: pack(msgpack(), result, 'result of a task') }
}
