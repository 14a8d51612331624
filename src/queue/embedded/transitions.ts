// The life of a stored task.
//
//                     claim             ack
//     add → ready ───────────→ active ───────→ gone
//            ↑ ↑                │ │ │
//            │ └────────────────┘ │ └────────→ dead     no attempt left, or a payload that cannot be decoded
//            │   time-out,        │ nack
//            │   release, crash   ↓
//            └──────────────── delayed
//                    due
import { backoffDelay } from '../backoff.js'
import { DEFAULT_ATTEMPTS } from '../options.js'
import type { Failure, NewTask, QueueSettings, Settlement } from '../task-store.js'
import type { Change } from './change.js'
import { MAX_ORDER, type Details, type Shelf, type StoredTask } from './format.js'

const CRASH: Failure = { message: 'The process ended while the task was active.' }

export function created(task: NewTask, epoch: number, serial: number, addedAt: number): StoredTask {
  const { payload, priority, attempts } = task
  const details = attempts === undefined ? undefined : { attempts }
  return { shelf: 'ready', order: 0, epoch, serial, priority, addedAt, details, payload }
}

/** The number of the task's current delivery if it is active, and else of its next. */
export const attemptOf = (task: StoredTask): number => (task.details?.spent ?? 0) + 1

export function isLastAttempt(task: StoredTask, settings: QueueSettings): boolean {
  return attemptOf(task) >= (task.details?.attempts ?? settings.attempts ?? DEFAULT_ATTEMPTS)
}

/** The task as it waits in its old place, under the claim mark. */
export const returned = (task: StoredTask, details?: Details): StoredTask =>
  amended(task, { ...details, returned: true })

/** A claim mark has covered a returned task before, so its next delivery is recorded by rewriting it. */
export function reclaim(change: Change, task: StoredTask): void {
  change.rewrite(amended(task, { returned: undefined }))
}

export function settle(
  change: Change,
  task: StoredTask,
  settlement: Settlement,
  worker: string,
  settings: QueueSettings,
  now: number,
): void {
  if (settlement.type === 'ack') return change.remove(task)
  if (settlement.type === 'release') return change.rewrite(returned(task))
  const spent = attemptOf(task)
  const failed = amended(task, { spent, error: settlement.error, worker, returned: undefined, suspect: undefined })
  if (settlement.type === 'fail' || isLastAttempt(task, settings)) return move(change, failed, 'dead', now)
  const delay = settlement.delay ?? backoffDelay(spent, settings.backoff)
  if (delay === 0) return move(change, failed, 'ready', 0)
  move(change, failed, 'delayed', Math.min(Math.ceil(now + delay), MAX_ORDER))
}

export function promote(change: Change, task: StoredTask): void {
  move(change, task, 'ready', 0)
}

/** Charges the attempt that the last process died in. Gives the task, unless that was its last. */
export function rescue(change: Change, task: StoredTask, settings: QueueSettings, now: number): StoredTask | undefined {
  const details = { spent: attemptOf(task), error: CRASH }
  if (isLastAttempt(task, settings)) {
    move(change, amended(task, { ...details, suspect: undefined }), 'dead', now)
    return undefined
  }
  const suspect = returned(task, { ...details, suspect: true })
  change.rewrite(suspect)
  return suspect
}

function amended(task: StoredTask, details: Details): StoredTask {
  return { ...task, details: { ...task.details, ...details } }
}

function move(change: Change, task: StoredTask, shelf: Shelf, order: number): void {
  change.remove(task)
  change.insert({ ...task, shelf, order })
}
