// Failures that have no caller to go to.
import { messageOf } from '../store/errors.js'

const QUIET_TIME = 30_000

export function warn(message: string): void {
  process.emitWarning(message, 'RockeryWarning')
}

/** A `warn` for a failure that repeats itself: after each warning it is quiet for a while. */
export function sparingWarn(): typeof warn {
  let warnedAt = -Infinity
  return (message) => {
    if (performance.now() < warnedAt + QUIET_TIME) return
    warnedAt = performance.now()
    warn(message)
  }
}

/** Calls a user's listener. What it throws or rejects with becomes a warning, and does not stop the others. */
export function notify<T>(what: string, listener: (event: T) => unknown, event: T): void {
  const report = (error: unknown): void => warn(`${what} failed: ${messageOf(error)}`)
  try {
    const result = listener(event)
    if (result instanceof Promise) result.catch(report)
  } catch (error) {
    report(error)
  }
}
