// The JSON between the server and the page. Both come in one package, so it may change with any version.
import type { QueueInfo, TaskInfo, TaskState, WorkerInfo } from '../queue/reports.js'
import type { Stats } from '../store/stats.js'

/** Comes with every view. */
export interface Heading {
  source: string
  state: 'live' | 'stopped'
  readOnly: boolean
  /** The server's time. Ages count from it, since the browser's clock may be off. */
  now: number
}

/** A value as text. `isCut` says that there is more of it. */
export interface Printed {
  text: string
  isCut: boolean
}

export interface QueueRow extends Omit<QueueInfo, 'options'> {
  name: string
  /** Absent where the deployment cannot tell. */
  workerCount?: number
}

export interface TaskRow extends Omit<TaskInfo, 'maxAttempts' | 'data' | 'progress' | 'result'> {
  /** Absent if there is no limit. */
  maxAttempts?: number
  /** Absent if it is `undefined`, or the codec cannot decode it. */
  data?: Printed
  progress?: Printed
  result?: Printed
}

export interface ScheduleRow {
  name: string
  cron?: string
  timezone?: string
  every?: number
  /** Absent once it has no more times. */
  nextAt?: number
  data?: Printed
}

export interface TaskPage {
  rows: TaskRow[]
  hasMore: boolean
  /** The page before it could not be found again, so this is the first. */
  isRestarted: boolean
}

export interface QueuesView {
  view: 'queues'
  queues: QueueRow[]
}

export interface QueueView {
  view: 'queue'
  queue: QueueRow
  options: [name: string, value: string][]
  canCancel: boolean
  /** The first ones. Absent where the deployment cannot tell. */
  workers?: WorkerInfo[]
  /** The first ones of `scheduleCount`. */
  schedules: ScheduleRow[]
  scheduleCount: number
  listed: TaskState
  /** Absent where the deployment cannot list that state. */
  page?: TaskPage
  /** The task that was asked for, in full, unless it is gone. */
  task?: TaskRow
}

export interface StoreView {
  view: 'store'
  /** Absent on NATS without a database. */
  stats?: Stats
}

export type View = QueuesView | QueueView | StoreView

export type Action =
  | { action: 'pause' | 'resume'; queue: string }
  | { action: 'retry' | 'cancel'; queue: string; id: string }
  | { action: 'purge'; queue: string; state: Exclude<TaskState, 'active'> }

export interface Outcome {
  /** How many tasks the action changed. */
  tasks: number
}

export interface ErrorBody {
  code: string
  message: string
}
