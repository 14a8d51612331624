import { aFunction, checked } from '../store/arguments.js'
import type { Scope } from './scope.js'
import { notify } from './warnings.js'

/** Whether an exchange can be reached. */
export type LinkState = 'up' | 'down'

/** The way to a deployment's exchanges. */
export interface Connection {
  readonly state: LinkState
  /** Calls `listener`, which must not throw, at each change of `state`. Gives the function that ends it. */
  watch(listener: (state: LinkState) => void): () => void
}

/** What `monitor` gives. */
export interface Monitor extends Disposable {
  /** Ends the reports. */
  close(): void
}

/** Tells `listener` the state now and at each change, until the monitor or the messaging is closed. */
export function monitor(scope: Scope, listener: (state: LinkState) => unknown): Monitor {
  checked('the listener of monitor', listener, aFunction)
  scope.assertNotClosed()
  const report = (state: LinkState): void => notify('A monitor', listener, state)
  const unwatch = scope.connection.watch(report)
  const close = (): void => {
    scope.signal.removeEventListener('abort', close)
    unwatch()
  }
  scope.signal.addEventListener('abort', close)
  report(scope.connection.state)
  return { close, [Symbol.dispose]: close }
}
