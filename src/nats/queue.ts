import { setTimeout as sleep } from 'node:timers/promises'
import type { Carrier } from '../queue/carrier.js'
import type { Clock } from '../queue/clock.js'
import type { Timing } from '../queue/options.js'
import type { QueueInfo, TaskCounts, TaskState } from '../queue/reports.js'
import {
  type AnyTransaction,
  type Binding,
  type Delivery,
  type Ending,
  mergedSettings,
  type NewTask,
  type QueueSettings,
  type QueueStore,
  type ScheduleRecord,
  type Subscription,
  type TaskRecord,
  type WorkerSpec,
} from '../queue/task-store.js'
import { Turns } from '../queue/turns.js'
import { sparingWarn } from '../queue/warnings.js'
import { show } from '../store/arguments.js'
import { messageOf } from '../store/errors.js'
import type { Client } from './client.js'
import { BANDS } from './format.js'
import { created, run, storeAll } from './intake.js'
import type { Ledger } from './ledger.js'
import { Puller } from './puller.js'
import { update, valueIn } from './records.js'
import { Scheduler } from './scheduler.js'
import { Stream } from './stream.js'
import { unsupported } from './unsupported.js'
import { Upkeep } from './upkeep.js'

/** How often a node with workers or schedules reads what other nodes may have changed. */
const REFRESH = 1000
const IDLE_POLLS = { first: 10, longest: 250 }
const FOR_EVER = new Date('2200-01-01')

/** One queue on JetStream, as one messaging has it. */
export class NatsQueue implements QueueStore {
  readonly stream: Stream
  settings: QueueSettings = {}
  /** How many tasks the workers of this process have been sent. */
  received = 0
  readonly pullers = new Set<Puller>()
  readonly #upkeep = new Upkeep(this)
  readonly #scheduler: Scheduler
  /** Changes of the settings and reads of them take turns, so that an older one never undoes a newer. */
  readonly #turns = new Turns()
  #refresher: NodeJS.Timeout | undefined
  #isStopped = false
  readonly #warn = sparingWarn()

  constructor(
    readonly name: string,
    readonly client: Client,
    readonly clock: Clock,
    readonly ledger: Ledger | undefined,
    /** Stops a topic from feeding this queue. */
    readonly unbind: (binding: Binding) => Promise<void>,
  ) {
    this.stream = new Stream(client, name)
    this.#scheduler = new Scheduler(this)
  }

  /** Takes the options of `messaging.queue`, which has no promise to fail. */
  declare(given: QueueSettings): void {
    const { keepDone, rateLimit, maxLength = Infinity, sync } = given
    const refused = Object.entries({
      keepDone,
      rateLimit: rateLimit && rateLimit.count < Infinity,
      maxLength: maxLength < Infinity,
      sync,
    })
    for (const [option, isSet] of refused) if (isSet) throw unsupported(option)
    if (Object.keys(given).length > 0) this.configure(given).catch((error) => this.warn(error))
  }

  configure(given: QueueSettings): Promise<void> {
    const { client, stream } = this
    const merged = (old: QueueSettings = {}): QueueSettings => mergedSettings(old, given)
    this.settings = merged(this.settings)
    return this.#turns.take(async () => {
      this.#adopt(await update(stream, stream.subjects.of('settings'), merged))
      if (given.paused === undefined) return
      const { consumers } = client.manager
      const set = (band: string) =>
        given.paused ? consumers.pause(stream.name, band, FOR_EVER) : consumers.resume(stream.name, band)
      await Promise.all(BANDS.map((band) => stream.use('pause or resume', () => set(band))))
    })
  }

  /** Resolves once the settings given so far have been stored, or have failed to be. */
  async configured(): Promise<void> {
    await this.#turns.ended
  }

  /** From now on keeps the settings current and the schedules firing. Only a new worker brings back a destroyed queue. */
  async prepare(isNew: boolean): Promise<void> {
    await this.#readSettings()
    if (isNew || (await this.stream.info())) await this.stream.use('work on', async () => {})
    this.#keepFresh()
  }

  /** Reports a failure that has no caller to go to. */
  warn(error: unknown): void {
    if (!this.#isStopped) this.#warn(`The queue ${show(this.name)} is held up, and keeps trying: ${messageOf(error)}`)
  }

  async stop(): Promise<void> {
    this.#isStopped = true
    clearTimeout(this.#refresher)
    this.#scheduler.stop()
    if (this.client.state === 'up') await Promise.all([this.#turns.ended, this.stream.tally.send()])
    else this.stream.tally.forget()
  }

  async add(newTasks: readonly NewTask[], tx: AnyTransaction | undefined, carrier?: Carrier): Promise<string[]> {
    const tasks = newTasks.map((task) => created(this, task, carrier))
    if (!tx) return storeAll(this.stream, tasks)
    if (!this.ledger) throw unsupported('tx', 'Give openMessaging a db beside nats.')
    // The id that a key leads to is not known until the task has left the outbox.
    if (tasks.some(({ key }) => key !== undefined)) throw unsupported('a key within a transaction')
    this.ledger.stageTasks(tx, this.name, tasks)
    return tasks.map(({ id }) => id)
  }

  run(task: NewTask, signal: AbortSignal, carrier?: Carrier): Promise<Ending> {
    return run(this, task, signal, carrier)
  }

  subscribe({ prefetch }: WorkerSpec, deliver: (delivery: Delivery) => void): Subscription {
    return new Puller(this, prefetch, deliver)
  }

  async idle(signal: AbortSignal): Promise<void> {
    for (let pause = IDLE_POLLS.first, seen = this.received; ; seen = this.received) {
      signal.throwIfAborted()
      if (!this.ledger?.isRelaying && (await this.#upkeep.isIdle().catch(() => false))) return
      await sleep(pause)
      pause = Math.min(pause * 1.5, IDLE_POLLS.longest)
      // While tasks keep coming to this process the server need not be asked, and the end is then noticed soon.
      while (seen !== this.received && !signal.aborted) {
        seen = this.received
        await sleep((pause = IDLE_POLLS.first))
      }
    }
  }

  counts(): Promise<TaskCounts> {
    return this.#upkeep.counts()
  }

  async info(): Promise<QueueInfo> {
    await this.#readSettings()
    const { paused = false, binding: _binding, ...options } = structuredClone(this.settings)
    const counts = await this.counts()
    const [totals, oldestReadyAt] = await Promise.all([this.stream.tally.read(), this.#upkeep.oldestReadyAt()])
    return { counts, totals, paused, options, ...(oldestReadyAt < Infinity && { oldestReadyAt }) }
  }

  async list(state: TaskState, limit: number, after: string | undefined): Promise<TaskRecord[]> {
    await this.#readSettings()
    return this.#upkeep.list(state, limit, after)
  }

  retry(id: string): Promise<boolean> {
    return this.#upkeep.retry(id)
  }

  purge(state: Exclude<TaskState, 'active'>): Promise<number> {
    return this.#upkeep.purge(state)
  }

  async destroy(): Promise<void> {
    await this.#readSettings()
    if (this.settings.binding) await this.unbind(this.settings.binding)
    await this.#turns.take(async () => {
      await Promise.all([this.client.settled(), this.stream.tally.send()])
      await this.stream.look(() => this.client.manager.streams.delete(this.stream.name))
      this.stream.forget()
      for (const puller of this.pullers) puller.abandon()
      this.settings = {}
    })
  }

  async schedule(name: string, timing: Timing, task: NewTask): Promise<void> {
    await this.#scheduler.set(name, timing, task)
    this.#keepFresh()
  }

  unschedule(name: string): Promise<boolean> {
    return this.#scheduler.remove(name)
  }

  schedules(): Promise<ScheduleRecord[]> {
    return this.#scheduler.list()
  }

  watch(): never {
    throw unsupported('events')
  }

  workers = (): Promise<never> => Promise.reject(unsupported('workers'))
  get = (): Promise<never> => Promise.reject(unsupported('get'))
  cancel = (): Promise<never> => Promise.reject(unsupported('cancel'))

  #adopt(settings: QueueSettings): void {
    this.settings = settings
    this.stream.isOrdered ||= settings.binding !== undefined
  }

  #readSettings(): Promise<void> {
    return this.#turns.take(async () => {
      const record = await this.stream.last(this.stream.subjects.of('settings'))
      this.#adopt(record ? valueIn(record) : {})
    })
  }

  #keepFresh(): void {
    if (this.#refresher) return
    const refresh = async (): Promise<void> => {
      if (this.client.state === 'up')
        await Promise.all([this.#readSettings(), this.#scheduler.fireDue()]).catch((error) => this.warn(error))
      if (!this.#isStopped) this.#refresher = setTimeout(refresh, REFRESH).unref()
    }
    if (!this.#isStopped) this.#refresher = setTimeout(refresh, 0).unref()
  }
}
