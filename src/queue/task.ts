import { checkedOptions } from '../store/arguments.js'
import { decode, type Codec } from '../store/codecs.js'
import { failureOf } from './failure.js'
import { ackRules, nackRules, type AckOptions, type NackOptions } from './options.js'
import type { Delivery, Settlement } from './task-store.js'

/** Does the work of a task. Returning acks it and throwing nacks it, unless it has been settled already. */
export type TaskHandler<T = unknown> = (task: Task<T>) => unknown

const ACK: Settlement = { type: 'ack' }
const UNCOMMITTED: Settlement = {
  type: 'nack',
  error: { message: 'The handler returned, but the transaction with its ack did not commit.' },
}

/** One delivery of a task to a handler. The first settlement to be stored wins. */
export class Task<T = unknown> {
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

  /** Aborts when the task is taken away: with `TIMEOUT` after `ackTimeout`, with `CLOSED` when a close stops waiting. */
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
  async ack(options?: AckOptions): Promise<void> {
    const { tx } = checkedOptions('ack', options, ackRules)
    if (tx) this.#onReturn = UNCOMMITTED
    await this.#delivery.settle(ACK, tx)
  }

  /**
   * Hands the task back for another attempt; after its last one it is dead. Resolves once that is stored.
   * Fails with `STALE_TASK` if it has been settled or taken away.
   */
  async nack(options?: NackOptions): Promise<void> {
    const { error, delay } = checkedOptions('nack', options, nackRules)
    // If this write fails, the handler's return must not turn into an ack.
    this.#onReturn = { type: 'nack', error: error === undefined ? undefined : failureOf(error), delay }
    await this.#delivery.settle(this.#onReturn, undefined)
  }

  /** @internal Runs `handler` on a delivery and reports how it ended. Never rejects. */
  static async run<T>(delivery: Delivery, codec: Codec<T>, handler: TaskHandler<T>): Promise<void> {
    let task: Task<T>
    try {
      task = new Task(delivery, decode(codec, delivery.payload, 0, delivery.payload.length))
    } catch (error) {
      return delivery.finish({ type: 'fail', error: failureOf(error) })
    }
    try {
      await handler(task)
    } catch (error) {
      return delivery.finish({ type: 'nack', error: failureOf(error) })
    }
    delivery.finish(task.#onReturn)
  }
}
