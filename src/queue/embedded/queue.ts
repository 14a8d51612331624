import type { Carrier } from '../carrier.js'
import type { QueueInfo, TaskCounts } from '../reports.js'
import type { AnyTransaction, Binding, NewTask, QueueSettings, QueueStore, QueueSummary } from '../task-store.js'
import { Dispatcher } from './dispatcher.js'
import { cancelTask, destroyQueue, purgeTasks, retryTask } from './edits.js'
import type { StoredTask } from './format.js'
import { Inspector } from './inspector.js'
import { addTasks, runTask } from './intake.js'
import { Ledger } from './ledger.js'
import type { Quarantine } from './quarantine.js'
import { recover } from './recovery.js'
import { Scheduler } from './scheduler.js'
import type { Handle, Storage } from './storage.js'
import { Sweeper } from './sweeper.js'
import { promote } from './transitions.js'

/** One queue in RocksDB: its ledger writes, its sweepers and scheduler keep time, and its dispatcher feeds the workers. */
export class EmbeddedQueue {
  readonly #ledger: Ledger
  readonly #dispatcher: Dispatcher
  readonly #inspector: Inspector
  readonly #scheduler: Scheduler
  readonly #sweepers: Record<'delayed' | 'done', Sweeper>
  readonly #idleWaiters = new Set<() => void>()

  /** `stored` is undefined for a new queue. Any other must {@link recover} before it is used. */
  constructor(name: string, stored: QueueSettings | undefined, storage: Storage, quarantine: Quarantine) {
    const ledger = new Ledger(name, storage, stored, (arrivals) => this.#applied(arrivals))
    this.#ledger = ledger
    this.#dispatcher = new Dispatcher(ledger, quarantine)
    this.#inspector = new Inspector(ledger, this.#dispatcher)
    this.#scheduler = new Scheduler(ledger)
    this.#sweepers = {
      delayed: new Sweeper(ledger, 'delayed', promote),
      done: new Sweeper(ledger, 'done', (change, task) => change.remove(task)),
    }
  }

  /** Whether it has been used, and not destroyed since. */
  get exists(): boolean {
    return this.#ledger.exists
  }

  get binding(): Binding | undefined {
    return this.#ledger.settings.binding
  }

  add(
    handle: Handle | undefined,
    tasks: readonly NewTask[],
    tx?: AnyTransaction,
    carrier?: Carrier,
  ): Promise<string[]> {
    return addTasks(this.#ledger, handle ?? this.#ledger.storage.handle, tasks, tx, carrier)
  }

  async summary(): Promise<Omit<QueueSummary, 'name'>> {
    return { ...(await this.#info()), workerCount: this.#dispatcher.workers().length }
  }

  async recover(): Promise<void> {
    await recover(this.#ledger, this.#dispatcher)
    await this.#scheduler.recover()
    if (this.#ledger.counts.delayed > 0) this.#sweepers.delayed.expect({ order: 0, serial: 0 })
    this.#sweepers.done.expect({ order: 0, serial: 0 })
  }

  open(handle: Handle | undefined, settings: QueueSettings | undefined): QueueStore {
    const [ledger, dispatcher, inspector, scheduler] = [
      this.#ledger,
      this.#dispatcher,
      this.#inspector,
      this.#scheduler,
    ]
    const store = (): Promise<void> => ledger.write({ fill() {} }, ledger.settings.sync, handle)
    const configure = (given: QueueSettings): boolean => ledger.configure(given) && (dispatcher.wake(), true)
    if (settings && configure(settings)) store().catch((error) => ledger.warn(error))
    return {
      add: (tasks, tx, carrier) => this.add(handle, tasks, tx, carrier),
      run: (task, signal, carrier) => runTask(ledger, handle ?? ledger.storage.handle, task, signal, carrier),
      subscribe: (worker, deliver) => dispatcher.subscribe(worker, deliver),
      watch: (listener) => ledger.audience.watch(listener),
      configure: (given) => (configure(given), store()),
      idle: (signal) => this.#idle(signal),
      counts: () => this.#counts(),
      info: () => this.#info(),
      workers: async () => dispatcher.workers(),
      get: (id) => inspector.get(id),
      list: (state, limit, after) => inspector.list(state, limit, after),
      cancel: (id) => cancelTask(ledger, id),
      retry: (id) => retryTask(ledger, id),
      purge: (state) => purgeTasks(ledger, inspector, state),
      destroy: () => destroyQueue(ledger, dispatcher),
      schedule: (name, timing, task) => scheduler.set(name, timing, task),
      unschedule: (name) => scheduler.remove(name),
      schedules: () => scheduler.list(),
    }
  }

  /** Resolves once the writes begun so far have ended. */
  synced(): Promise<void> {
    return this.#ledger.synced()
  }

  /** Call it once the storage is closed. */
  async stop(): Promise<void> {
    const { delayed, done } = this.#sweepers
    this.#scheduler.stop()
    await Promise.all([delayed.stop(), done.stop(), this.#dispatcher.stop(), this.#ledger.synced()])
  }

  async #info(): Promise<QueueInfo> {
    return this.#inspector.info(await this.#counts())
  }

  async #counts(): Promise<TaskCounts> {
    await this.#ledger.written()
    const { ready, delayed, dead } = this.#ledger.counts
    const { active } = this.#dispatcher
    return { ready: ready - active, delayed, active, dead }
  }

  get #isIdle(): boolean {
    const { counts, isWriting } = this.#ledger
    return counts.ready + counts.delayed === 0 && !isWriting
  }

  #idle(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#isIdle) return resolve()
      const end = () => {
        this.#idleWaiters.delete(end)
        signal.removeEventListener('abort', end)
        if (signal.aborted) reject(signal.reason)
        else resolve()
      }
      this.#idleWaiters.add(end)
      signal.addEventListener('abort', end)
    })
  }

  #applied(arrivals: readonly StoredTask[]): void {
    for (const task of arrivals) {
      if (task.shelf === 'ready') this.#dispatcher.ready.extend(task.priority, task.order, task.order)
      else if (task.shelf === 'delayed' || task.shelf === 'done') this.#sweepers[task.shelf].expect(task)
    }
    if (arrivals.length > 0) this.#dispatcher.wake()
    if (this.#idleWaiters.size > 0 && this.#isIdle) for (const end of this.#idleWaiters) end()
  }
}
