// The TaskStore on RocksDB. Leases live in memory, so a database has one owner, which its messagings share.
import type { Clock } from '../clock.js'
import { takes } from '../patterns.js'
import { type Binding, type QueueSettings, summariesOf, type TaskStore } from '../task-store.js'
import { decodeSettings, nameOfSettings, SETTINGS_RANGE } from './format.js'
import { Quarantine } from './quarantine.js'
import { EmbeddedQueue } from './queue.js'
import { type Handle, Storage } from './storage.js'

/** One group keeps the messages of a durable subscription in order. */
const IN_ORDER = { group: 'all' }

export class Owner {
  readonly #storage: Storage
  readonly #queues = new Map<string, EmbeddedQueue>()
  /** The queues that have been bound to each topic. One that has been destroyed since has no binding. */
  readonly #bound = new Map<string, Set<EmbeddedQueue>>()
  readonly #quarantine = new Quarantine()

  private constructor(storage: Storage) {
    this.#storage = storage
  }

  /** Recovers every stored queue now. Any other name is then known to be empty, and can be used without a read. */
  static async open(handle: Handle, clock: Clock): Promise<Owner> {
    const owner = new Owner(await Storage.open(handle, clock))
    try {
      for (const { key, value } of await handle.tasks.iterator(SETTINGS_RANGE).toArray()) {
        const queue = owner.#queue(nameOfSettings(key), decodeSettings(value))
        if (queue.binding) owner.#index(queue, queue.binding)
        await queue.recover()
      }
    } catch (error) {
      await owner.close()
      throw error
    }
    return owner
  }

  /** The queues for the user of `handle`, whose `sync` is the default of their adds. Without one, any handle serves. */
  storeFor(handle: Handle | undefined): TaskStore {
    return {
      queue: (name, settings) => this.#queue(name).open(handle, settings),
      queues: async () => this.#names(),
      summaries: () => summariesOf(this.#names(), (name) => this.#queue(name).summary()),
      bind: async (name, given) => {
        const queue = this.#queue(name)
        const binding = queue.binding ?? given
        this.#index(queue, binding)
        await queue.open(handle, {}).configure({ binding })
        return binding
      },
      bindings: async (topic) => {
        const bindings = [...(this.#bound.get(topic) ?? [])].flatMap(({ binding }) => binding ?? [])
        return bindings.toSorted((a, b) => (a.name < b.name ? -1 : 1))
      },
      fanOut: (topic, words, payload, carrier) => {
        const bound = this.#bound.get(topic)
        const queues = bound && [...bound].filter(({ binding }) => binding && takes(binding, words))
        if (!queues?.length) return undefined
        const tasks = [{ payload: payload(), priority: 0, extras: IN_ORDER }]
        return Promise.all(queues.map((queue) => queue.add(handle, tasks, undefined, carrier))).then(() => {})
      },
    }
  }

  join(handle: Handle): void {
    this.#storage.handles.push(handle)
  }

  /** A handle of the database that is still open. */
  get db(): Handle['db'] {
    return this.#storage.handles[0].db
  }

  get isShared(): boolean {
    return this.#storage.handles.length > 1
  }

  /** Goes on with the other handles. */
  async leave(handle: Handle): Promise<void> {
    this.#storage.handles.splice(this.#storage.handles.indexOf(handle), 1)
    await Promise.all(Array.from(this.#queues.values(), (queue) => queue.synced()))
  }

  async close(): Promise<void> {
    this.#storage.closed = true
    await Promise.all(Array.from(this.#queues.values(), (queue) => queue.stop()))
  }

  #names(): string[] {
    return [...this.#queues].flatMap(([name, queue]) => (queue.exists ? [name] : [])).toSorted()
  }

  #queue(name: string, stored?: QueueSettings): EmbeddedQueue {
    let queue = this.#queues.get(name)
    if (!queue) this.#queues.set(name, (queue = new EmbeddedQueue(name, stored, this.#storage, this.#quarantine)))
    return queue
  }

  #index(queue: EmbeddedQueue, { topic }: Binding): void {
    this.#bound.set(topic, (this.#bound.get(topic) ?? new Set()).add(queue))
  }
}
