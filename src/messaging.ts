// The entry to messaging: picks a deployment from the options, and hands out its exchanges.
import { systemClock, type Clock } from './queue/clock.js'
import { openEmbeddedStore } from './queue/embedded/store.js'
import { aName, checkedQueueOptions, closeRules, type CloseOptions, type QueueOptions } from './queue/options.js'
import { Queue } from './queue/queue.js'
import { Scope } from './queue/scope.js'
import type { TaskStore } from './queue/task-store.js'
import { anObject, checked, checkedOptions, invalid, rule, type Rules } from './store/arguments.js'
import type { Codec } from './store/codecs.js'
import type { Database } from './store/database.js'
import { beforeClose, isDatabase } from './store/internal.js'
import { msgpack } from './store/msgpack.js'

/** Options of {@link openMessaging}. */
export interface MessagingOptions {
  /** The database that the queues live in. Its transactions can add and ack tasks. */
  db: Database<unknown, unknown>
  /** Queues to declare at once, by name, with their options. Plain JSON will do. */
  queues?: Record<string, QueueOptions>
}

const aDatabase = rule('a database from open()', isDatabase)
const messagingRules: Rules<MessagingOptions> = { db: aDatabase, queues: anObject }

/** How long `db.close()` waits for running handlers. It has no option for this, and must not hang on a stuck one. */
const DATABASE_CLOSE_TIMEOUT = 5000

/** The queues of one database. Closing the database closes it too. */
export class Messaging {
  readonly #store: TaskStore
  readonly #scope: Scope
  readonly #detach: () => void
  readonly #codecs = new Map<string, Codec<never, unknown>>()
  #closed: Promise<void> | undefined

  /** @internal */
  constructor(store: TaskStore, clock: Clock, detach: () => void) {
    this.#store = store
    this.#scope = new Scope(clock)
    this.#detach = detach
  }

  /**
   * The queue of this name, which comes into being at first use. A name has 1 to 255 bytes.
   * Options that are given replace the queue's earlier ones, and those left out stay.
   */
  queue<T = unknown, Result = unknown>(name: string, options?: QueueOptions<T>): Queue<T, Result> {
    checked('the name of a queue', name, aName)
    const { codec: givenCodec, ...settings } = checkedQueueOptions(options)
    this.#scope.assertNotClosed()
    if (givenCodec) this.#codecs.set(name, givenCodec)
    const codec = (this.#codecs.get(name) ?? msgpack()) as Codec<T>
    return new Queue(name, this.#store.queue(name, settings), codec, this.#scope)
  }

  /** The names of the queues, in order. */
  async queues(): Promise<string[]> {
    this.#scope.assertNotClosed()
    return this.#store.queues()
  }

  /** Closes every worker as {@link Worker.close} does, and waits for pending writes. The database stays open. */
  async close(options?: CloseOptions): Promise<void> {
    await this.#scope.close(checkedOptions('close', options, closeRules))
    await (this.#closed ??= this.#store.close().finally(this.#detach))
  }

  /** Closes the messaging at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }
}

/**
 * Opens the queues of a database. Tasks that were active when its last process died are ready again at once.
 * Fails with `READ_ONLY` on a database that cannot write, and with `UNSUPPORTED` if a newer version stored the queues.
 *
 * @example
 * const messaging = await openMessaging({ db })
 * await messaging.queue('mail').add({ to: 'ada@example.com' })
 */
export function openMessaging(options: MessagingOptions): Promise<Messaging> {
  return openMessagingOn(systemClock, options)
}

/** @internal */
export async function openMessagingOn(clock: Clock, options: MessagingOptions): Promise<Messaging> {
  const { db, queues = {} } = checkedOptions('openMessaging', options, messagingRules)
  const declared = Object.entries(queues).map(([name, given]) => {
    return [checked('the name of a queue', name, aName), checkedQueueOptions(given)] as const
  })
  if (!db) throw invalid('the option db of openMessaging', aDatabase.expected, db)
  // Registered first, so that a database closed in the middle of the recovery waits for it.
  const detach = beforeClose(db, async () => {
    const messaging = await opening.catch(() => undefined)
    await messaging?.close({ timeout: DATABASE_CLOSE_TIMEOUT })
  })
  const opening: Promise<Messaging> = openEmbeddedStore(db, clock).then(async (store) => {
    const messaging = new Messaging(store, clock, detach)
    try {
      for (const [name, given] of declared) messaging.queue(name, given)
      await Promise.all(declared.map(([name]) => store.queue(name, {}).configure({})))
    } catch (error) {
      await messaging.close()
      throw error
    }
    return messaging
  })
  opening.catch(detach)
  return opening
}
