// The stored queues of a database that is open only for reading. Leases are not stored, so an active task shows as ready.
import type { Database } from '../../store/database.js'
import { RockeryError } from '../../store/errors.js'
import { existingFamily } from '../../store/internal.js'
import type { Clock } from '../clock.js'
import type { QueueInfo } from '../reports.js'
import { type QueueStore, type QueueSummary, summariesOf, type TaskStore } from '../task-store.js'
import {
  decodeSettings,
  MAX_ORDER,
  MAX_PRIORITY,
  MIN_PRIORITY,
  nameOfSettings,
  SETTINGS_RANGE,
  VERSION_KEY,
} from './format.js'
import { Inspector } from './inspector.js'
import { Ledger } from './ledger.js'
import { readCounts } from './recovery.js'
import { Scheduler } from './scheduler.js'
import { checkFormat, Storage } from './storage.js'

/** Each call sees what `db` holds at the time, so the viewer of a follower keeps up with it. */
export class Viewer implements TaskStore {
  readonly #db: Database<unknown, unknown>
  readonly #clock: Clock
  readonly #queues = new Map<string, { ledger: Ledger; inspector: Inspector }>()
  #storage: Storage | undefined

  constructor(db: Database<unknown, unknown>, clock: Clock) {
    this.#db = db
    this.#clock = clock
  }

  queue(name: string): QueueStore {
    const refuse = this.#refuse
    return {
      counts: async () => (await this.#info(name)).counts,
      info: () => this.#info(name),
      workers: async () => [],
      get: async (id) => (await this.#load(name)).inspector.get(id),
      list: async (...page) => (await this.#load(name)).inspector.list(...page),
      schedules: async () => new Scheduler((await this.#load(name)).ledger).list(),
      add: refuse,
      run: refuse,
      subscribe: refuse,
      watch: refuse,
      configure: refuse,
      idle: refuse,
      cancel: refuse,
      retry: refuse,
      purge: refuse,
      destroy: refuse,
      schedule: refuse,
      unschedule: refuse,
    }
  }

  async queues(): Promise<string[]> {
    const entries = await (await this.#open())?.handle.tasks.iterator({ ...SETTINGS_RANGE, values: false }).toArray()
    return (entries ?? []).map(({ key }) => nameOfSettings(key)).toSorted()
  }

  async summaries(): Promise<QueueSummary[]> {
    return summariesOf(await this.queues(), async (name) => ({ ...(await this.#info(name)), workerCount: 0 }))
  }

  readonly #refuse = (): never => {
    throw new RockeryError('READ_ONLY', `The queues of ${this.#db.path} are open only for reading.`)
  }

  readonly bind = this.#refuse
  readonly bindings = this.#refuse
  readonly fanOut = this.#refuse

  /** Gives nothing while the database has no queues. */
  async #open(): Promise<Storage | undefined> {
    if (this.#storage) return this.#storage
    const db = this.#db
    const [tasks, counters] = [existingFamily(db, 'rockery:tasks'), existingFamily(db, 'rockery:counters')]
    const version = await tasks?.get(VERSION_KEY)
    if (version) checkFormat(db, version.toString())
    return tasks && counters && (this.#storage = await Storage.open({ db, tasks, counters }, this.#clock))
  }

  async #load(name: string): Promise<{ ledger: Ledger; inspector: Inspector }> {
    const storage = await this.#open()
    if (!storage) throw new RockeryError('NOT_FOUND', `${this.#db.path} has no queues.`)
    let queue = this.#queues.get(name)
    if (!queue) {
      const ledger = new Ledger(name, storage, {}, () => {})
      const { keys } = ledger
      const waiting = () => [{ gte: keys.lane(MAX_PRIORITY, 0, 0).gte, lte: keys.lane(MIN_PRIORITY, 0, MAX_ORDER).lte }]
      this.#queues.set(name, (queue = { ledger, inspector: new Inspector(ledger, { waiting }) }))
    }
    const settings = await storage.handle.tasks.get(queue.ledger.keys.settings)
    queue.ledger.settings = settings ? decodeSettings(settings) : {}
    return queue
  }

  async #info(name: string): Promise<QueueInfo> {
    const { ledger, inspector } = await this.#load(name)
    await readCounts(ledger)
    const { ready, delayed, dead } = ledger.counts
    return inspector.info({ ready, delayed, active: 0, dead })
  }
}
