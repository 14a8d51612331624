import { aFunction, checked, checkedOptions, invalid, oneOf } from '../store/arguments.js'
import type { Codec, Input } from '../store/codecs.js'
import type { Carrier } from './carrier.js'
import { keepAlive } from './clock.js'
import { Listeners } from './listeners.js'
import { type LinkState, type Monitor, monitor } from './monitor.js'
import { moveTasks } from './move.js'
import {
  aName,
  anId,
  aPurgeableState,
  aState,
  type ListOptions,
  listRules,
  type RunOptions,
  type ScheduledTaskOptions,
  scheduledTaskRules,
  type TaskOptions,
  type Timing,
  type WorkOptions,
  workRules,
} from './options.js'
import { unpackOrNothing, unpackValue } from './payloads.js'
import { Producer } from './producer.js'
import type { QueueEvents, QueueInfo, ScheduleInfo, TaskCounts, TaskInfo, TaskState, WorkerInfo } from './reports.js'
import type { Scope } from './scope.js'
import type { Delivery, QueueStore, TaskRecord } from './task-store.js'
import { Task, type TaskHandler, type TaskTracing } from './task.js'
import { checkedTiming } from './timing.js'
import { channels, traceCall } from './tracing.js'
import { Worker } from './worker.js'

const anEvent = oneOf('completed', 'failed', 'dead', 'progress')

/**
 * A durable queue of tasks, each delivered at least once. `T` is their data, and `Result` what their handler gives.
 * Every call fails with `CLOSED` once its messaging is.
 */
export class Queue<T = unknown, Result = unknown> {
  /** The name given to {@link Messaging.queue}. */
  readonly name: string
  readonly #queueStore: QueueStore
  readonly #codec: Codec<T>
  readonly #producer: Producer<T, Result>
  readonly #tracing: TaskTracing<T>
  readonly #scope: Scope
  readonly #listeners: Listeners

  /** @internal */
  constructor(name: string, store: QueueStore, codec: Codec<T>, scope: Scope, tracing?: TaskTracing<T>) {
    this.name = name
    this.#queueStore = store
    this.#codec = codec
    this.#producer = new Producer(name, store, codec, scope)
    this.#tracing = tracing ?? { channel: channels.task, fieldsOf: ({ id, attempt }) => ({ queue: name, id, attempt }) }
    this.#scope = scope
    this.#listeners = new Listeners(store, scope.signal)
  }

  /**
   * Adds a task, and gives its id once it is stored. With `tx` it resolves on staging, and the id counts only if the
   * transaction commits. Fails with `TOO_LARGE` if `data` encodes to more than 16 MiB, and `QUEUE_FULL` past `maxLength`.
   */
  add(data: Input<T>, options?: TaskOptions): Promise<string> {
    const producer = this.#producer
    if (!channels.add.hasSubscribers) return producer.add(data, options)
    return this.#trace('add', 1, producer.add.bind(producer, data, options))
  }

  /**
   * Adds all of these tasks or none, in one write, and gives their ids in order. `options` is for all of them, or a
   * function that gives each one's; they must agree on `tx`.
   */
  addMany(
    datas: readonly Input<T>[],
    options?: TaskOptions | ((data: Input<T>) => TaskOptions | undefined),
  ): Promise<string[]> {
    const producer = this.#producer
    if (!channels.add.hasSubscribers) return producer.addMany(datas, options)
    const count = Array.isArray(datas) ? datas.length : 0
    return this.#trace('addMany', count, producer.addMany.bind(producer, datas, options))
  }

  /**
   * Adds a task and gives its handler's result, through any retries. Fails with `REMOTE` if the task dies, and with
   * `CANCELLED` if it is cancelled or purged. `signal` ends the wait and not the task.
   */
  run(data: Input<T>, options?: RunOptions): Promise<Result> {
    const producer = this.#producer
    if (!channels.add.hasSubscribers) return producer.run(data, options)
    return this.#trace('run', 1, producer.run.bind(producer, data, options))
  }

  /**
   * Starts a worker that calls `handler` with each task. Returning acks the task and throwing nacks it.
   * The workers of a queue take turns.
   *
   * @example
   * const worker = mail.work(async (task) => send(task.data, { signal: task.signal }), { prefetch: 10 })
   */
  work(handler: TaskHandler<T, Result>, options?: WorkOptions): Worker {
    checked('the handler of work', handler, aFunction)
    const { prefetch = 1 } = checkedOptions('work', options, workRules)
    this.#scope.assertOpen()
    const deliver = (delivery: Delivery): void => Task.run(delivery, this.#codec, handler, this.#tracing)
    return new Worker(this.#store, prefetch, deliver, this.#scope)
  }

  /** Calls `listener` with each such event of the queue, from any worker, once it is stored. */
  on<Name extends keyof QueueEvents>(name: Name, listener: (event: QueueEvents<Result>[Name]) => unknown): this {
    this.#scope.assertNotClosed()
    this.#listeners.add(checked('the event', name, anEvent), checked('the listener', listener, aFunction))
    return this
  }

  /** Takes back a listener that was given to this object's {@link on}. */
  off<Name extends keyof QueueEvents>(name: Name, listener: (event: QueueEvents<Result>[Name]) => unknown): this {
    this.#listeners.remove(checked('the event', name, anEvent), listener)
    return this
  }

  /** Reports whether the queue can be reached, now and at each change. */
  monitor(listener: (state: LinkState) => unknown): Monitor {
    return monitor(this.#scope, listener)
  }

  /** Resolves when no task is ready, delayed or active. Fails with `CLOSED` if the messaging closes first. */
  async idle(): Promise<void> {
    await this.#store.idle(this.#scope.signal).finally(keepAlive())
  }

  /** How many tasks are in each state. It takes no longer for a long queue. */
  async counts(): Promise<TaskCounts> {
    return this.#store.counts()
  }

  /** The counts, the options, whether it is paused, and how long the next tasks have waited. */
  async info(): Promise<QueueInfo> {
    return this.#store.info()
  }

  /** The queue's workers, in every process. */
  async workers(): Promise<WorkerInfo[]> {
    return this.#store.workers()
  }

  /** The task of this id, or `undefined` if it is gone. A finished one is shown only for `keepDone`. */
  async get(id: string): Promise<TaskInfo<T, Result> | undefined> {
    const record = await this.#store.get(checked('the id', id, anId))
    return record && this.#taskInfo(record)
  }

  /** One page of the tasks in a state, in the order in which they would run, or ended. An empty page is the last. */
  async list(state: TaskState, options?: ListOptions): Promise<TaskInfo<T, Result>[]> {
    const { limit = 100, after } = checkedOptions('list', options, listRules)
    const records = await this.#store.list(checked('the state', state, aState), limit, after)
    return records.map((record) => this.#taskInfo(record))
  }

  /**
   * Removes a task that is waiting, running or dead, and gives whether there was one. A running one's signal aborts with
   * `CANCELLED`, and nothing that its handler settles afterwards is stored.
   */
  async cancel(id: string): Promise<boolean> {
    return this.#store.cancel(checked('the id', id, anId))
  }

  /**
   * Gives a dead task all its attempts anew, or makes a delayed one due now. Gives whether it was either.
   * Fails with `EXISTS` if another task has taken a dead one's key.
   */
  async retry(id: string): Promise<boolean> {
    return this.#store.retry(checked('the id', id, anId))
  }

  /** Removes the tasks that are in a state, and gives their number. */
  async purge(state: Exclude<TaskState, 'active'>): Promise<number> {
    return this.#store.purge(checked('the state to purge', state, aPurgeableState))
  }

  /** Stops deliveries to all workers until {@link resume}, across restarts too. Running tasks go on, and so do adds. */
  async pause(): Promise<void> {
    await this.#store.configure({ paused: true })
  }

  /** Ends a {@link pause}. */
  async resume(): Promise<void> {
    await this.#store.configure({ paused: false })
  }

  /**
   * Pauses this queue and moves its ready and delayed tasks to `target`, such as a queue on NATS. Gives their number.
   * They keep their data, priority, time, key and remaining attempts. It can be interrupted and called again.
   */
  async moveTo(target: Queue<T, Result>): Promise<number> {
    if (!(target instanceof Queue) || (target.#scope === this.#scope && target.name === this.name)) {
      throw invalid('the target of moveTo', 'another queue', target)
    }
    return moveTasks(this.#store, target.#store)
  }

  /** Removes the queue with its tasks, options and schedules. Running tasks are cancelled. Using it again starts anew. */
  async destroy(): Promise<void> {
    await this.#store.destroy()
  }

  /**
   * Adds a task with `data` at each time of `timing`, once across restarts and processes. Times that passed while nothing
   * ran make one task together. It replaces the schedule of this name, and is safe to call at every start.
   *
   * @example
   * await reports.schedule('weekly', { cron: '0 9 * * MON', timezone: 'Europe/Paris' }, { kind: 'sales' })
   */
  async schedule(name: string, timing: Timing, data: Input<T>, options?: ScheduledTaskOptions): Promise<void> {
    checked('the name of a schedule', name, aName)
    const task = this.#producer.newTask(data, checkedOptions('schedule', options, scheduledTaskRules))
    await this.#store.schedule(name, checkedTiming(timing, this.#scope.clock.wall()), task)
  }

  /** Removes a schedule, and gives whether there was one. Tasks that it has added stay. */
  async unschedule(name: string): Promise<boolean> {
    return this.#store.unschedule(checked('the name of a schedule', name, aName))
  }

  /** The schedules, by name. */
  async schedules(): Promise<ScheduleInfo<T>[]> {
    const records = await this.#store.schedules()
    return records.map(({ payload, ...rest }) => Object.assign(rest, { data: unpackOrNothing(this.#codec, payload) }))
  }

  get #store(): QueueStore {
    this.#scope.assertNotClosed()
    return this.#queueStore
  }

  #trace<R>(method: 'add' | 'addMany' | 'run', count: number, work: (carrier?: Carrier) => Promise<R>): Promise<R> {
    return traceCall(channels.add, { queue: this.name, method, count }, work)
  }

  #taskInfo({
    payload,
    progress,
    result,
    successor: _successor,
    carrier: _carrier,
    ...rest
  }: TaskRecord): TaskInfo<T, Result> {
    const info = {
      ...rest,
      data: unpackOrNothing(this.#codec, payload),
      progress: unpackValue(progress),
      result: unpackValue(result),
    }
    const present = Object.entries(info).filter(([name, value]) => value !== undefined || name === 'data')
    return Object.fromEntries(present) as unknown as TaskInfo<T, Result>
  }
}
