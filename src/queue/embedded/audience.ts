import type { Ending, TaskEvent } from '../task-store.js'

/** Those who listen to a queue, and those who wait for one of its tasks to end. */
export class Audience {
  readonly #listeners = new Set<(event: TaskEvent) => void>()
  readonly #waiters = new Map<string, Set<(ending: Ending) => void>>()

  get isPresent(): boolean {
    return this.#listeners.size > 0 || this.#waiters.size > 0
  }

  watch(listener: (event: TaskEvent) => void): () => void {
    this.#listeners.add(listener)
    return () => void this.#listeners.delete(listener)
  }

  /** Gives the function that stops the wait. */
  await(id: string, waiter: (ending: Ending) => void): () => void {
    const waiters = (this.#waiters.get(id) ?? new Set()).add(waiter)
    this.#waiters.set(id, waiters)
    return () => void (waiters.delete(waiter) && waiters.size === 0 && this.#waiters.delete(id))
  }

  /** The ids that somebody waits for. */
  get awaited(): string[] {
    return [...this.#waiters.keys()]
  }

  /** Tells them soon: the caller may be the store's writer, and listeners are the user's code. */
  tell(events: readonly TaskEvent[]): void {
    queueMicrotask(() => {
      for (const event of events) {
        for (const listener of this.#listeners) listener(event)
        if (event.type === 'failed' || event.type === 'progress') continue
        for (const waiter of this.#waiters.get(event.id) ?? []) waiter(event)
      }
    })
  }
}
