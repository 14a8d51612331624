// What the page shows. Each view reads counters and at most a page of tasks, so a backlog costs it nothing.
import { Messaging } from '../messaging.js'
import { aName, aState } from '../queue/options.js'
import type { Queue } from '../queue/queue.js'
import type { TaskInfo, TaskState } from '../queue/reports.js'
import { checked, oneOf } from '../store/arguments.js'
import type { Codec } from '../store/codecs.js'
import { type ErrorCode, hasCode } from '../store/errors.js'
import { existingQueue } from './existing-queue.js'
import { printInFull, printLine } from './print.js'
import type { Printed, QueuesView, QueueView, TaskPage, TaskRow, View } from './protocol.js'

const PAGE = 25
/** Of workers, and of schedules. */
const MOST_ROWS = 100

const aView = oneOf('queues', 'queue', 'store')

interface Place {
  state?: TaskState
  after?: string
  task?: string
}

export function viewOf(query: URLSearchParams, codec?: Codec<unknown>): (messaging: Messaging) => Promise<View> {
  const view = checked('view', query.get('view'), aView) as View['view']
  if (view === 'queues') return queuesView
  if (view === 'store') return async (messaging) => ({ view, stats: await unless('UNSUPPORTED', messaging.stats()) })
  const name = checked('queue', query.get('queue')!, aName)
  const place: Place = {
    state: query.has('state') ? (checked('state', query.get('state'), aState) as TaskState) : undefined,
    after: query.get('after') ?? undefined,
    task: query.get('task') ?? undefined,
  }
  return async (messaging) => queueView(await existingQueue(messaging, name, codec), place)
}

async function queuesView(messaging: Messaging): Promise<QueuesView> {
  const summaries = await Messaging.summaries(messaging)
  return { view: 'queues', queues: summaries.map(({ options: _options, ...row }) => row) }
}

async function queueView(queue: Queue, place: Place): Promise<QueueView> {
  const [{ options, ...info }, workers, schedules] = await Promise.all([
    queue.info(),
    unless('UNSUPPORTED', queue.workers()),
    queue.schedules(),
  ])
  // The deployments that know no workers are those that cannot cancel, and list only the dead.
  const isLimited = workers === undefined
  const listed = place.state ?? (isLimited ? 'dead' : 'ready')
  const found = await unless('UNSUPPORTED', list(queue, listed, place.after))
  const task =
    place.task === undefined
      ? undefined
      : ((await unless('UNSUPPORTED', queue.get(place.task))) ?? found?.tasks.find(({ id }) => id === place.task))
  return {
    view: 'queue',
    queue: { name: queue.name, ...info, workerCount: workers?.length },
    options: Object.entries(options).map(([name, value]) => [name, printLine(value).text]),
    canCancel: !isLimited,
    workers: workers?.slice(0, MOST_ROWS),
    schedules: schedules.slice(0, MOST_ROWS).map(({ data, nextAt, ...rest }) => {
      return { ...rest, nextAt: finite(nextAt), data: data === undefined ? undefined : printLine(data) }
    }),
    scheduleCount: schedules.length,
    listed,
    page: found?.page,
    task: task && taskRow(task, printInFull),
  }
}

async function list(queue: Queue, state: TaskState, after?: string): Promise<{ tasks: TaskInfo[]; page: TaskPage }> {
  const next = (after: string | undefined, limit: number) => unless('NOT_FOUND', queue.list(state, { after, limit }))
  const wanted = await next(after, PAGE)
  const tasks = wanted ?? (await queue.list(state, { limit: PAGE }))
  // Neither a full page nor a short one tells, since a page also ends at a number of bytes.
  const hasMore = tasks.length > 0 && !!(await next(tasks.at(-1)!.id, 1))?.length
  const rows = tasks.map((task) =>
    taskRow({ ...task, error: task.error && { message: task.error.message } }, printLine),
  )
  return { tasks, page: { rows, hasMore, isRestarted: !wanted } }
}

function taskRow(task: TaskInfo, print: (value: unknown) => Printed): TaskRow {
  const [data, progress, result] = [task.data, task.progress, task.result].map((value) =>
    value === undefined ? undefined : print(value),
  )
  return { ...task, maxAttempts: finite(task.maxAttempts), data, progress, result }
}

/** JSON has no Infinity. */
const finite = (value: number): number | undefined => (Number.isFinite(value) ? value : undefined)

async function unless<T>(code: ErrorCode, call: Promise<T>): Promise<T | undefined> {
  try {
    return await call
  } catch (error) {
    if (hasCode(error, code)) return undefined
    throw error
  }
}
