import { unpackValue } from './payloads.js'
import type { QueueEvents } from './reports.js'
import type { QueueStore, TaskEvent } from './task-store.js'
import { notify } from './warnings.js'

type Listener = (event: never) => unknown

/** The listeners of a queue. It watches the store only while there are any, since events cost the workers something. */
export class Listeners {
  readonly #store: QueueStore
  readonly #closed: AbortSignal
  readonly #byName = new Map<string, Set<Listener>>()
  #unwatch: (() => void) | undefined

  constructor(store: QueueStore, closed: AbortSignal) {
    this.#store = store
    this.#closed = closed
  }

  add(name: keyof QueueEvents, listener: Listener): void {
    this.#unwatch ??= this.#store.watch((event) => this.#emit(event))
    this.#closed.addEventListener('abort', this.#stop)
    this.#byName.set(name, (this.#byName.get(name) ?? new Set()).add(listener))
  }

  remove(name: keyof QueueEvents, listener: Listener): void {
    const listeners = this.#byName.get(name)
    if (listeners?.delete(listener) && listeners.size === 0) this.#byName.delete(name)
    if (this.#byName.size === 0) this.#stop()
  }

  readonly #stop = (): void => {
    this.#closed.removeEventListener('abort', this.#stop)
    this.#unwatch?.()
    this.#unwatch = undefined
  }

  #emit(event: TaskEvent): void {
    for (const listener of Array.from(this.#byName.get(event.type) ?? [])) {
      notify(`A listener for '${event.type}'`, listener, {
        id: event.id,
        attempt: event.attempt,
        ...detailOf(event),
      } as never)
    }
  }
}

function detailOf(event: TaskEvent): object {
  if (event.type === 'completed') return { result: unpackValue(event.result) }
  if (event.type === 'progress') return { progress: unpackValue(event.progress) }
  return event.type === 'cancelled' ? {} : { error: { ...event.error } }
}
