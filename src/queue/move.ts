// Moving a queue's waiting tasks to another, such as one on NATS.
import { RockeryError } from '../store/errors.js'
import type { NewTask, QueueStore, TaskRecord } from './task-store.js'

const PAGE = 500

/** Newer data that waits beside the task's key replaces its own, as `keepLast` does to any waiting task. */
function anew({ id, payload, successor, priority, maxAttempts, attempts, runAt, group, key }: TaskRecord): NewTask {
  const left = successor ? maxAttempts : Math.max(1, maxAttempts - attempts)
  return { payload: successor ?? payload, priority, extras: { id, attempts: left, runAt, group, key } }
}

/** Each task is stored in the target before it leaves the source, so a crash in between doubles it and never loses it. */
export async function moveTasks(source: QueueStore, target: QueueStore): Promise<number> {
  // A deployment that cannot list its tasks refuses here, before it has been paused.
  await source.list('ready', 1, undefined)
  await source.configure({ paused: true })
  // Two handles of one queue would hand its tasks round for ever.
  if ((await target.info()).paused) {
    throw new RockeryError(
      'INVALID_ARGUMENT',
      'The target of moveTo is paused, or is this very queue, which now is. Resume it.',
    )
  }
  let moved = 0
  // A delayed task may fall due meanwhile, and so the ready ones come last.
  for (const state of ['delayed', 'ready'] as const) {
    for (let page; (page = await source.list(state, PAGE, undefined)).length > 0; moved += page.length) {
      const outcomes = await Promise.allSettled(
        page.map((task) => target.add([anew(task)], undefined, task.carrier).then(() => source.cancel(task.id))),
      )
      for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason
    }
  }
  return moved
}
