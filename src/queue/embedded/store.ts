// The TaskStore on RocksDB. Leases live in memory, so a database has one owner, which its messagings share.
import type { Database } from '../../store/database.js'
import { RockeryError } from '../../store/errors.js'
import { disown, instanceId, isReadOnly, own } from '../../store/internal.js'
import type { Clock } from '../clock.js'
import type { QueueSettings, TaskStore } from '../task-store.js'
import { decodeSettings, nameOfSettings, SETTINGS_RANGE } from './format.js'
import { Quarantine } from './quarantine.js'
import { EmbeddedQueue } from './queue.js'
import { openHandle, Storage, type Handle } from './storage.js'

const owners = new Map<number, Owner>()

/** Opens and closes take turns, so that a new owner never starts before the last has ended. */
let lastTurn: Promise<unknown> = Promise.resolve()

function inTurn<T>(step: () => Promise<T>): Promise<T> {
  const result = lastTurn.then(step)
  lastTurn = result.catch(() => {})
  return result
}

export async function openEmbeddedStore(db: Database<unknown, unknown>, clock: Clock): Promise<TaskStore> {
  if (isReadOnly(db)) {
    throw new RockeryError('READ_ONLY', `Cannot open the queues of ${db.path}: they write. Open it with mode: 'write'.`)
  }
  const id = instanceId(db)
  return inTurn(async () => {
    const handle = await openHandle(db)
    owners.get(id)?.storage.handles.push(handle)
    const owner = owners.get(id) ?? (await Owner.open(handle, clock))
    owners.set(id, owner)
    return {
      queue: (name, settings) => owner.queue(name).open(handle, settings),
      queues: async () => owner.names(),
      close: () =>
        inTurn(async () => {
          if (owner.storage.handles.length > 1) return owner.leave(handle)
          owners.delete(id)
          await owner.close()
        }),
    }
  })
}

class Owner {
  readonly storage: Storage
  readonly #queues = new Map<string, EmbeddedQueue>()
  readonly #quarantine = new Quarantine()

  private constructor(storage: Storage) {
    this.storage = storage
  }

  /** Recovers every stored queue now. Any other name is then known to be empty, and can be used without a read. */
  static async open(handle: Handle, clock: Clock): Promise<Owner> {
    if (!own(handle.db)) {
      const message = `Another thread has the queues of ${handle.db.path} open. Use them there, or close them first.`
      throw new RockeryError('LOCKED', message)
    }
    let owner: Owner | undefined
    try {
      owner = new Owner(await Storage.open(handle, clock))
      for (const { key, value } of await handle.tasks.iterator(SETTINGS_RANGE).toArray()) {
        await owner.queue(nameOfSettings(key), decodeSettings(value)).recover()
      }
    } catch (error) {
      await (owner ? owner.close() : disown(handle.db))
      throw error
    }
    return owner
  }

  queue(name: string, stored?: QueueSettings): EmbeddedQueue {
    let queue = this.#queues.get(name)
    if (!queue) this.#queues.set(name, (queue = new EmbeddedQueue(name, stored, this.storage, this.#quarantine)))
    return queue
  }

  names(): string[] {
    return [...this.#queues].flatMap(([name, queue]) => (queue.exists ? [name] : [])).toSorted()
  }

  /** Goes on with the other handles. */
  async leave(handle: Handle): Promise<void> {
    this.storage.handles.splice(this.storage.handles.indexOf(handle), 1)
    await Promise.all(Array.from(this.#queues.values(), (queue) => queue.synced()))
  }

  async close(): Promise<void> {
    this.storage.closed = true
    await Promise.all(Array.from(this.#queues.values(), (queue) => queue.stop())).finally(() => {
      disown(this.storage.handle.db)
    })
  }
}
