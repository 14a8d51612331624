// Inline operations resolve without the event loop, so a loop that awaits them would starve timers and I/O.
import { performance } from 'node:perf_hooks'
import { setImmediate } from 'node:timers'

const SLICE = 2
/** Reading the clock costs a tenth of a cached read, so it is read once for this much work. */
const WORK_PER_CHECK = 32

let work = 0
let sliceEnd = 0
let isSpent = false
let nextTurn: Promise<void> | undefined

/** Counts inline work, in operations. Once the time slice is spent, gives a promise for the event loop's next turn. */
export function overdue(operations = 1): Promise<void> | undefined {
  work += operations
  if (work >= WORK_PER_CHECK) {
    work = 0
    if (nextTurn) isSpent = performance.now() > sliceEnd
    else startSlice()
  }
  return isSpent ? nextTurn : undefined
}

/** For work that has taken about a whole slice by itself. */
export function endSlice(): void {
  if (!nextTurn) startSlice()
  sliceEnd = 0
  isSpent = true
}

function startSlice(): void {
  sliceEnd = performance.now() + SLICE
  nextTurn = new Promise((resolve) => {
    setImmediate(() => {
      isSpent = false
      nextTurn = undefined
      resolve()
    })
  })
}

/** A promise of a result that is already there. */
export function paced<T>(result: T, operations = 1): Promise<T> {
  return overdue(operations || 1)?.then(() => result) ?? Promise.resolve(result)
}
