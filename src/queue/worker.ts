import { checkedOptions } from '../store/arguments.js'
import { Alarm, keepAlive } from './clock.js'
import { closeRules, type CloseOptions } from './options.js'
import type { Scope } from './scope.js'
import type { Subscription } from './task-store.js'

/** Runs a handler on the tasks of a queue. It keeps the process alive until it is closed. */
export class Worker {
  readonly #subscription: Subscription
  readonly #scope: Scope
  readonly #patience: Alarm
  readonly #letProcessExit = keepAlive()
  #closed: Promise<void> | undefined

  /** @internal */
  constructor(subscription: Subscription, scope: Scope) {
    this.#subscription = subscription
    this.#scope = scope
    this.#patience = new Alarm(scope.clock, 'monotonic', () => subscription.release())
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
