// The life of a stored task. Each transition is part of one atomic write.
//
//               its group's turn          claim             ack
//     add → behind ─────────────→ ready ───────→ active ─────────→ gone, or done for `keepDone`
//             ↑                    ↑ ↑            │ │ │
//             │                    │ └────────────┘ │ └──────────→ dead    no attempt left, `fail`, or bad bytes
//             │ due, not the head  │   time-out,    │ nack,          │
//             │                    │   close, crash ↓ snooze         │ retry: as if added again
//             └────────────────────┴──────────── delayed ← add       ↓
//                                        due
import { backoffDelay } from '../backoff.js'
import { CRASH, NACKED } from '../failure.js'
import { DEFAULT_ATTEMPTS } from '../options.js'
import type { Failure } from '../reports.js'
import type { NewTask, QueueSettings, Settlement } from '../task-store.js'
import type { Change } from './change.js'
import { amended, type Details, idOf, MAX_ORDER, type StoredTask } from './format.js'
import { admit, holderOf, setSuccessor, successorOf, unlink } from './links.js'

const timeOrder = (time: number): number => Math.min(Math.ceil(time), MAX_ORDER)

export function created(
  { payload, priority, extras }: NewTask,
  epoch: number,
  serial: number,
  now: number,
): StoredTask {
  const task: StoredTask = {
    shelf: 'ready',
    order: 0,
    epoch,
    serial,
    priority,
    addedAt: now,
    details: undefined,
    payload,
    seenAt: undefined,
  }
  if (!extras) return task
  const { attempts, group, key, delay = 0, runAt = now + delay } = extras
  const details = (attempts ?? group ?? key) === undefined ? undefined : { attempts, group, key }
  return runAt > now ? { ...task, details, shelf: 'delayed', order: timeOrder(runAt) } : { ...task, details }
}

/** Where an add has ended up: the task whose id it gives, and the one that will run its data. */
export interface Added {
  readonly holder: StoredTask
  readonly runner: StoredTask
}

/** Stores a new task. If another holds its key, says what became of it. */
export function add(change: Change, task: StoredTask, keepLast: boolean | undefined): Added | undefined {
  const key = task.details?.key
  const holder = key === undefined ? undefined : holderOf(change, key)
  if (key === undefined || !holder) {
    change.totals.added++
    return void (task.details ? admit(change, task) : change.insert(task))
  }
  if (!keepLast) return { holder, runner: holder }
  const successor = successorOf(change, key)
  if (successor || change.isActive(holder)) {
    const runner = successor ? withDataOf(task, successor) : task
    if (!successor) change.totals.added++
    setSuccessor(change, key, runner)
    return { holder, runner }
  }
  change.edit()
  change.rewrite(withDataOf(task, holder))
  return { holder, runner: holder }
}

/** The carrier goes with the data, so that a handler joins the trace of the add that it works for. */
const withDataOf = ({ payload, details }: StoredTask, task: StoredTask): StoredTask =>
  amended({ ...task, payload }, { carrier: details?.carrier })

/** The number of the task's current delivery if it is active, and else of its next. */
export const attemptOf = (task: StoredTask): number => (task.details?.spent ?? 0) + 1

export const attemptsOf = (task: StoredTask, settings: QueueSettings): number =>
  task.details?.attempts ?? settings.attempts ?? DEFAULT_ATTEMPTS

export const isLastAttempt = (task: StoredTask, settings: QueueSettings): boolean =>
  attemptOf(task) >= attemptsOf(task, settings)

/** The task as it waits in its old place, under the claim mark. */
const returned = (task: StoredTask, details?: Details): StoredTask => amended(task, { ...details, returned: true })

/** A claim mark has covered a returned task before, so its next delivery is recorded by rewriting it. */
export function reclaim(change: Change, task: StoredTask): void {
  change.rewrite(amended(task, { returned: undefined }))
}

/** What a delivery leaves in its task's record. */
export interface Delivered {
  readonly task: StoredTask
  readonly worker: string
  readonly progress: Buffer | undefined
}

/** Gives the task if it stays in its place, under the claim mark. */
export function settle(change: Change, delivered: Delivered, settlement: Settlement): StoredTask | void {
  const { task } = delivered
  if (settlement.type === 'ack') return complete(change, delivered, settlement)
  if (settlement.type === 'cancel') return cancel(change, task)
  if (settlement.type === 'crash') {
    // While the owner lives, a first crash costs no speed: the task runs alone only if it meets another, or has no more.
    const isSuspect =
      task.details?.error?.message === CRASH.message || attemptOf(task) + 1 >= attemptsOf(task, change.settings)
    return rescue(change, task, isSuspect)
  }
  if (settlement.type === 'release') return keep(change, returned(task))
  const left = amended(task, { ...tracesOf(delivered), returned: undefined, suspect: undefined })
  if (settlement.type === 'snooze') return postpone(change, left, settlement.delay)

  const spent = attemptOf(task)
  const error = settlement.error ?? NACKED
  const failed = amended(left, { spent, error, worker: delivered.worker })
  change.totals.failed++
  if (change.isWatched) change.report({ type: 'failed', id: idOf(task), attempt: spent, error })
  if (settlement.type === 'fail' || isLastAttempt(task, change.settings)) return bury(change, failed, error)
  postpone(change, failed, settlement.delay ?? backoffDelay(spent, change.settings.backoff))
}

const tracesOf = ({ progress }: Delivered): Details => (progress ? { progress: progress.toString('base64') } : {})

function postpone(change: Change, task: StoredTask, delay: number): void {
  if (delay === 0) change.move(task, 'ready', 0)
  else change.move(task, 'delayed', timeOrder(change.now + delay))
}

function complete(change: Change, delivered: Delivered, { result, lost }: Settlement & { type: 'ack' }): void {
  const { task } = delivered
  finish(change, task)
  change.totals.completed++
  if (change.isWatched) change.report({ type: 'completed', id: idOf(task), attempt: attemptOf(task), result, lost })
  const { keepDone } = change.settings
  if (!keepDone) return
  const details = { ...tracesOf(delivered), spent: attemptOf(task), finishedAt: change.now, resultSize: result?.length }
  const payload = result ? Buffer.concat([task.payload, result]) : task.payload
  change.insert({ ...amended(task, details), shelf: 'done', order: timeOrder(change.now + keepDone), payload })
}

function bury(change: Change, task: StoredTask, error: Failure): void {
  finish(change, task)
  change.insert({ ...task, shelf: 'dead', order: change.now })
  if (change.isWatched) change.report({ type: 'dead', id: idOf(task), attempt: attemptOf(task) - 1, error })
}

/** Removes a task that has run for the last time, and lets those that waited for it go on. */
function finish(change: Change, task: StoredTask): void {
  change.remove(task)
  const successor = task.details && unlink(change, task)
  if (successor) admit(change, successor)
}

/** Removes a task of any shelf. What waited beside its key goes too, since `add` gave this task's id for it. */
export function cancel(change: Change, task: StoredTask): void {
  change.remove(task)
  if (task.shelf === 'dead' || task.shelf === 'done') return
  for (const gone of [task, unlink(change, task)]) {
    if (gone && change.isWatched) change.report({ type: 'cancelled', id: idOf(gone), attempt: attemptOf(gone) })
  }
}

/** A delayed task is due. */
export function promote(change: Change, task: StoredTask): void {
  change.move(task, task.details?.place === undefined ? 'ready' : 'behind', 0)
}

/** Brings a dead task back, whose key must be free. */
export function revive(change: Change, task: StoredTask): void {
  change.remove(task)
  admit(change, { ...amended(task, { spent: undefined, worker: undefined }), shelf: 'ready', order: 0 })
}

/** Charges the attempt that a process died in. Gives the task, unless that was its last. */
export function rescue(change: Change, task: StoredTask, isSuspect = true): StoredTask | undefined {
  const details = { spent: attemptOf(task), error: CRASH }
  change.totals.failed++
  if (isLastAttempt(task, change.settings))
    return void bury(change, amended(task, { ...details, suspect: undefined }), CRASH)
  return keep(change, returned(task, { ...details, suspect: isSuspect || undefined }))
}

function keep(change: Change, task: StoredTask): StoredTask {
  change.rewrite(task)
  return task
}
