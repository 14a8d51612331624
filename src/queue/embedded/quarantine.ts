import type { StoredTask } from './format.js'

/**
 * Lets the tasks that were active at a crash run one at a time, over all the queues of a database. One of them may
 * have been the cause, and would otherwise spend the attempts of the rest along with its own.
 */
export class Quarantine {
  #running: StoredTask | undefined
  readonly #waiting = new Set<() => void>()

  /** Whether `suspect` may run now. If not, `retry` is called when the one that runs has ended. */
  enter(suspect: StoredTask, retry: () => void): boolean {
    if (this.#running) this.#waiting.add(retry)
    else this.#running = suspect
    return this.#running === suspect
  }

  leave(): void {
    this.#running = undefined
    for (const retry of this.#waiting) retry()
    this.#waiting.clear()
  }
}
