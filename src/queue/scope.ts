import { setMaxListeners } from 'node:events'
import { RockeryError } from '../store/errors.js'
import { Backlog } from './backlog.js'
import type { Clock } from './clock.js'
import type { Connection } from './monitor.js'
import type { CloseOptions } from './options.js'

/**
 * What the exchanges of one messaging share, and how they end together.
 *
 *     open → closing (no new workers; running handlers may still add) → closed
 */
export class Scope {
  readonly clock: Clock
  readonly connection: Connection
  /** Servers and subscribers too. */
  readonly workers = new Set<{ close(options: CloseOptions): Promise<void> }>()
  /** Adds and publishes. */
  readonly sends = new Backlog()
  /** Calls that wait for a handler. They are counted apart, since that handler may need to send. */
  readonly requests = new Backlog()
  readonly #ended = new AbortController()
  #state: 'open' | 'closing' | 'closed' = 'open'

  constructor(clock: Clock, connection: Connection) {
    this.connection = connection
    this.clock = clock
    setMaxListeners(0, this.signal)
  }

  /** Aborts with `CLOSED` once the last worker has ended. */
  get signal(): AbortSignal {
    return this.#ended.signal
  }

  assertNotClosed(): void {
    if (this.#state === 'closed') throw closedError()
  }

  assertOpen(): void {
    if (this.#state !== 'open') throw closedError()
  }

  /** Runs `work` with a signal that aborts with the caller's own, or when the messaging has closed. */
  async during<T>(signal: AbortSignal | undefined, work: (ended: AbortSignal) => Promise<T>): Promise<T> {
    if (!signal) return work(this.signal)
    signal.throwIfAborted()
    // AbortSignal.any would leave a trace of each call on the long-lived signal.
    const either = new AbortController()
    const abort = (event: Event): void => either.abort((event.target as AbortSignal).reason)
    for (const source of [signal, this.signal]) source.addEventListener('abort', abort)
    try {
      return await work(either.signal)
    } finally {
      for (const source of [signal, this.signal]) source.removeEventListener('abort', abort)
    }
  }

  async close(options: CloseOptions): Promise<void> {
    if (this.#state === 'open') this.#state = 'closing'
    await Promise.all(Array.from(this.workers, (worker) => worker.close(options)))
    this.#state = 'closed'
    this.#ended.abort(closedError())
  }
}

export function closedError(): RockeryError {
  return new RockeryError('CLOSED', 'This messaging or its database is closed. Call openMessaging again.')
}
