// What subscribers of `node:diagnostics_channel` see. docs/tracing.md describes it; change both together.
import type { Carrier } from './carrier.js'

/** What every message on a tracing channel has. One object goes through all the events of a call or a handler. */
export interface Trace {
  /** For a call it is empty, to be filled during `start`. For a handler it is a copy of what its caller put there. */
  readonly carrier: Carrier
  /** From `asyncStart` on: what the call or the handler gave. */
  readonly result?: unknown
  /** From `error` on: what it threw. */
  readonly error?: unknown
}

/**
 * The messages of each `tracingChannel`, by its name. Each publishes `start`, `end`, `asyncStart` and `asyncEnd` once,
 * and `error` before `asyncStart` if it fails.
 *
 * @example
 * tracingChannel('rockery:task').error.subscribe(({ queue, id, error }) => console.log(queue, id, error))
 */
export interface Traces {
  /** A call of `add`, `addMany` or `run`, with the number of its tasks. */
  'rockery:add': Trace & { readonly queue: string; readonly method: 'add' | 'addMany' | 'run'; readonly count: number }
  /** One attempt of a worker's handler. A `nack` or `fail` before it returns counts as its error. */
  'rockery:task': Trace & { readonly queue: string; readonly id: string; readonly attempt: number }
  /** A call of `request`, or a `stream` from its first `next` to its end. */
  'rockery:request': Trace & { readonly service: string; readonly method: 'request' | 'stream' }
  /** A service's handler, until its response or its last chunk has been sent. */
  'rockery:serve': Trace & { readonly service: string; readonly method: 'request' | 'stream' }
  /** A call of `publish`. */
  'rockery:publish': Trace & { readonly topic: string; readonly key: string }
  /** A subscriber's handler. Only that of a durable subscription has `durable`, `id` and `attempt`. */
  'rockery:message': Trace & {
    readonly topic: string
    readonly key: string
    readonly durable?: string
    readonly id?: string
    readonly attempt?: number
  }
}
