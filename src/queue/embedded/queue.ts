import type { TaskCounts } from '../options.js'
import type { AnyTransaction, NewTask, QueueSettings, QueueStore } from '../task-store.js'
import type { Change } from './change.js'
import { Dispatcher } from './dispatcher.js'
import { idOf, type StoredTask } from './format.js'
import { Ledger } from './ledger.js'
import { Promoter } from './promoter.js'
import type { Quarantine } from './quarantine.js'
import { recover } from './recovery.js'
import type { Handle, Storage } from './storage.js'
import { created } from './transitions.js'

/** One queue in RocksDB: its ledger writes, its promoter wakes delayed tasks, and its dispatcher feeds the workers. */
export class EmbeddedQueue {
  readonly #ledger: Ledger
  readonly #dispatcher: Dispatcher
  readonly #promoter: Promoter
  readonly #idleWaiters = new Set<() => void>()

  /** `stored` is undefined for a new queue. Any other must {@link recover} before it is used. */
  constructor(name: string, stored: QueueSettings | undefined, storage: Storage, quarantine: Quarantine) {
    this.#ledger = new Ledger(name, storage, stored, (arrivals) => this.#applied(arrivals))
    this.#dispatcher = new Dispatcher(this.#ledger, quarantine)
    this.#promoter = new Promoter(this.#ledger)
  }

  async recover(): Promise<void> {
    await recover(this.#ledger, this.#dispatcher)
    if (this.#ledger.counts.delayed > 0) this.#promoter.expect({ order: 0, serial: 0 })
  }

  /** The queue for the user of `handle`, whose `sync` is the default of their adds. */
  open(handle: Handle, settings: QueueSettings): QueueStore {
    this.#ledger.configure(settings)
    return {
      add: (tasks, tx) => this.#add(tasks, tx, handle),
      subscribe: (prefetch, deliver) => this.#dispatcher.subscribe(prefetch, deliver),
      counts: () => this.#counts(),
      idle: (signal) => this.#idle(signal),
    }
  }

  /** Resolves once the writes begun so far have ended. */
  synced(): Promise<void> {
    return this.#ledger.synced()
  }

  /** Call it once the storage is closed. */
  async stop(): Promise<void> {
    await Promise.all([this.#promoter.stop(), this.#dispatcher.stop(), this.#ledger.synced()])
  }

  async #add(newTasks: readonly NewTask[], tx: AnyTransaction | undefined, handle: Handle): Promise<string[]> {
    const ledger = this.#ledger
    const { storage } = ledger
    const now = storage.clock.wall()
    const tasks = newTasks.map((task) => created(task, storage.epoch, ++storage.sequence, now))
    const write = { fill: (change: Change) => tasks.forEach((task) => change.insert(task)) }
    if (tx) ledger.stage(write, tx, handle)
    else await ledger.write(write, ledger.settings.sync, handle)
    return tasks.map(idOf)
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
      else if (task.shelf === 'delayed') this.#promoter.expect(task)
    }
    if (arrivals.length > 0) this.#dispatcher.wake()
    if (this.#idleWaiters.size > 0 && this.#isIdle) for (const end of this.#idleWaiters) end()
  }
}
