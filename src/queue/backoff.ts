import type { Backoff } from './options.js'

/** The wait after `attempt` has failed. The jitter keeps tasks that failed together from coming back together. */
export function backoffDelay(attempt: number, { initial = 1000, factor = 2, max = 3_600_000 }: Backoff = {}): number {
  // The power overflows after enough attempts, and 0 * Infinity is NaN.
  if (initial === 0) return 0
  return Math.min(initial * factor ** (attempt - 1), max) * (1 - Math.random() / 4)
}
