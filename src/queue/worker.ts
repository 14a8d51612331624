import { randomUUID } from 'node:crypto'
import { hostname } from 'node:os'
import { checkedOptions } from '../store/arguments.js'
import { Alarm, keepAlive } from './clock.js'
import { closeRules, type CloseOptions } from './options.js'
import type { Scope } from './scope.js'
import type { Delivery, QueueStore, Subscription } from './task-store.js'

/** Runs a handler on the tasks of a queue. It keeps the process alive until it is closed. */
export class Worker {
  /** Its name in {@link Queue.workers}. */
  readonly id: string = randomUUID()
  readonly #subscription: Subscription
  readonly #scope: Scope
  readonly #patience: Alarm
  readonly #letProcessExit: () => void
  #closed: Promise<void> | undefined

  /** @internal */
  constructor(store: QueueStore, prefetch: number, deliver: (delivery: Delivery) => void, scope: Scope) {
    const spec = { id: this.id, prefetch, host: hostname(), pid: process.pid, startedAt: scope.clock.wall() }
    const subscription = store.subscribe(spec, deliver)
    this.#subscription = subscription
    this.#scope = scope
    this.#patience = new Alarm(scope.clock, 'monotonic', () => subscription.release())
    this.#letProcessExit = keepAlive()
    scope.workers.add(this)
  }

  /**
   * Stops taking tasks and lets the running ones end. Resolves once their outcomes are stored, so a handler must not
   * await the close of its own worker. A later call can shorten the `timeout`.
   */
  async close(options?: CloseOptions): Promise<void> {
    const { timeout = Infinity } = checkedOptions('close', options, closeRules)
    if (this.#scope.workers.has(this)) this.#patience.set(this.#scope.clock.monotonic() + timeout)
    await (this.#closed ??= this.#drain())
  }

  /** Closes the worker at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  async #drain(): Promise<void> {
    try {
      await this.#subscription.drain()
    } finally {
      this.#patience.clear()
      this.#scope.workers.delete(this)
      this.#letProcessExit()
    }
  }
}
