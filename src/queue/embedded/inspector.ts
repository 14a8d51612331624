import { show } from '../../store/arguments.js'
import { RockeryError } from '../../store/errors.js'
import { sizeOf } from '../carrier.js'
import { lengthOf } from '../failure.js'
import { PAGE_BYTES, PageEnds } from '../pages.js'
import type { QueueInfo, TaskCounts, TaskState } from '../reports.js'
import type { TaskRecord } from '../task-store.js'
import type { Dispatcher } from './dispatcher.js'
import { idOf, parseId, type StoredTask } from './format.js'
import { findTask, type Stretch } from './keys.js'
import type { Ledger } from './ledger.js'
import { successorOf } from './links.js'
import { attemptOf, attemptsOf } from './transitions.js'

const RUN = 256

type Resting = Exclude<TaskState, 'active'>

/** Shows the tasks of a queue. */
export class Inspector {
  readonly #ledger: Ledger
  readonly #dispatcher: Pick<Dispatcher, 'waiting'>
  readonly #pageEnds = new PageEnds<Buffer>()

  constructor(ledger: Ledger, dispatcher: Pick<Dispatcher, 'waiting'>) {
    this.#ledger = ledger
    this.#dispatcher = dispatcher
  }

  async get(id: string): Promise<TaskRecord | undefined> {
    await this.#ledger.written()
    const task = findTask(this.#ledger, id)
    const isExpired = task?.shelf === 'done' && task.order <= this.#ledger.storage.clock.wall()
    return task && !isExpired ? this.#record(task) : undefined
  }

  async list(state: TaskState, limit: number, after: string | undefined): Promise<TaskRecord[]> {
    await this.#ledger.written()
    const page: StoredTask[] = []
    let size = 0
    const runs =
      state === 'active' ? [this.#active(after)] : this.scan(state, this.#placeOf(state, after), Math.min(limit, RUN))
    filling: for await (const run of runs) {
      for (const task of run) {
        const successor = this.#successor(task)
        size += task.payload.length + (successor?.payload.length ?? 0) + sizeOf((successor ?? task).details?.carrier)
        size += lengthOf(task.details?.error)
        if (page.push(task) === limit || size >= PAGE_BYTES) break filling
      }
    }
    const last = page.at(-1)
    if (last) this.#pageEnds.set(`${state} ${idOf(last)}`, Buffer.from(this.#ledger.keys.of(last)))
    return page.map((task) => this.#record(task))
  }

  async info(counts: TaskCounts): Promise<QueueInfo> {
    const totals = { ...this.#ledger.totals }
    const { paused = false, binding: _binding, ...options } = structuredClone(this.#ledger.settings)
    const oldestReadyAt = counts.ready > 0 ? await this.#oldestReadyAt() : undefined
    return { counts, totals, paused, options, ...(oldestReadyAt !== undefined && { oldestReadyAt }) }
  }

  /** When the oldest of the first tasks of the highest lanes was added. */
  async #oldestReadyAt(): Promise<number | undefined> {
    const { storage, keys } = this.#ledger
    const lanes = this.#dispatcher.waiting().slice(0, 32)
    const firsts = await Promise.all(lanes.map((lane) => storage.read(keys, lane, 1)))
    return firsts
      .flat()
      .reduce<number | undefined>((oldest, { addedAt }) => Math.min(oldest ?? Infinity, addedAt), undefined)
  }

  /** Runs of the tasks in a state, after the key `after`. A task may have moved on by the time it is given. */
  async *scan(state: Resting, after?: Buffer, runLength = RUN): AsyncGenerator<StoredTask[]> {
    const { storage, keys } = this.#ledger
    const behind = keys.shelf('behind')
    const from = { order: state === 'done' ? storage.clock.wall() + 1 : 0, serial: 0 }
    const stretches = state === 'ready' ? [...this.#dispatcher.waiting(), behind] : [keys.shelf(state, from)]
    const isBehind = after !== undefined && after.compare(behind.gte) >= 0 && after.compare(behind.lte) <= 0
    for (const stretch of isBehind ? [behind] : stretches) {
      yield* this.read(after && (isBehind || stretch !== behind) ? past(stretch, after) : stretch, runLength)
    }
  }

  /** Runs of the tasks in a stretch that nobody holds. */
  async *read(stretch: Stretch, runLength = RUN): AsyncGenerator<StoredTask[]> {
    const { storage, keys } = this.#ledger
    for (let run; (run = await storage.read(keys, stretch, runLength)).length > 0;) {
      stretch = past(stretch, keys.of(run[run.length - 1]))
      yield run.filter((task) => !this.#ledger.isActive(task))
    }
  }

  #active(after: string | undefined): StoredTask[] {
    const serial = after === undefined ? 0 : (parseId(after)?.serial ?? 0)
    const tasks = this.#ledger.leases.all.map(({ task }) => task).filter((task) => task.serial > serial)
    return tasks.toSorted((a, b) => a.serial - b.serial)
  }

  #placeOf(state: Resting, id: string | undefined): Buffer | undefined {
    const remembered = this.#pageEnds.get(`${state} ${id}`)
    if (id === undefined || remembered) return remembered
    const task = findTask(this.#ledger, id)
    if (task && stateOf(task) === state) return Buffer.from(this.#ledger.keys.of(task))
    throw new RockeryError(
      'NOT_FOUND',
      `Cannot list after ${show(id)}: no ${state} task has that id. Start without after.`,
    )
  }

  #successor({ shelf, details }: StoredTask): StoredTask | undefined {
    if (details?.key === undefined || shelf === 'dead' || shelf === 'done') return undefined
    return successorOf(this.#ledger, details.key)
  }

  #record(task: StoredTask): TaskRecord {
    const { shelf, order, priority, addedAt, payload, details = {} } = task
    const lease = this.#ledger.isActive(task) ? this.#ledger.leases.of(task.serial) : undefined
    const resultStart = payload.length - (details.resultSize ?? 0)
    const successor = this.#successor(task)
    return {
      id: idOf(task),
      state: lease ? 'active' : stateOf(task),
      payload: payload.subarray(0, resultStart),
      priority,
      attempts: attemptOf(task) - (lease ? 0 : 1),
      maxAttempts: attemptsOf(task, this.#ledger.settings),
      group: details.group,
      key: details.key,
      addedAt,
      runAt: shelf === 'delayed' ? order : undefined,
      startedAt: lease?.startedAt,
      finishedAt: shelf === 'dead' ? order : details.finishedAt,
      progress:
        lease?.progress ?? (details.progress === undefined ? undefined : Buffer.from(details.progress, 'base64')),
      error: details.error && { ...details.error },
      result: details.resultSize ? payload.subarray(resultStart) : undefined,
      successor: successor?.payload,
      carrier: (successor ?? task).details?.carrier,
    }
  }
}

const stateOf = ({ shelf }: StoredTask): Resting => (shelf === 'behind' ? 'ready' : shelf)

/** The part of a stretch that lies after `key`. */
function past({ gte, lte }: Stretch, key: Buffer): Stretch {
  return { gte: key.compare(gte) < 0 ? gte : Buffer.concat([key], key.length + 1), lte }
}
