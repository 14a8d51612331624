// The entry to messaging: picks a deployment from the options, and hands out its exchanges.
import { resolve } from 'node:path'
import { onConnection, onDatabase, onPath, onReader } from './cluster/deployments.js'
import type { Deployment } from './deployment.js'
import { Caller } from './exchange/caller.js'
import { Exchange, type ExchangeOptions } from './exchange/exchange.js'
import { Service } from './exchange/service.js'
import { anExchangeName, Topic } from './exchange/topic.js'
import { formatMetrics } from './metrics.js'
import { checkedNatsOptions, type NatsOptions } from './nats/options.js'
import { type Clock, systemClock } from './queue/clock.js'
import { aName, checkedQueueOptions, type CloseOptions, closeRules, type QueueOptions } from './queue/options.js'
import { Queue } from './queue/queue.js'
import { Scope } from './queue/scope.js'
import type { QueueSummary } from './queue/task-store.js'
import {
  aBoolean,
  aDuration,
  anObject,
  anything,
  checked,
  checkedOptions,
  invalid,
  orInfinity,
  rule,
  type Rules,
} from './store/arguments.js'
import { type BackupInfo, checkedBackups } from './store/backups.js'
import { aCodec, type Codec } from './store/codecs.js'
import type { Database } from './store/database.js'
import { RockeryError } from './store/errors.js'
import { beforeClose, isDatabase } from './store/internal.js'
import { msgpack } from './store/msgpack.js'
import { checkedPath, type OpenOptions, openRules } from './store/options.js'
import type { Stats } from './store/stats.js'

/** Options of {@link openMessaging}. Give one of `db`, `path`, `connect` and `nats`, or `db` with `nats`. */
export interface MessagingOptions {
  /** The queues live in this database, and its transactions can add and ack tasks. */
  db?: Database<unknown, unknown>
  /** With `db`: whether other processes may connect. Default `true`. */
  share?: boolean
  /** The folder of a database that any number of processes use. One owns it, and if that dies another takes over. */
  path?: string | URL
  /** With `path`: how to open the database on becoming its owner. */
  database?: OpenOptions<unknown, unknown>
  /** The folder of a database whose owner to go through, without ever becoming it. */
  connect?: string | URL
  /**
   * Milliseconds to wait for a first owner, or `Infinity`. With `connect` the default is 0, and the folder need not
   * exist yet. With `path` it is 5,000, in which a process that has the database open must share its queues.
   */
  timeout?: number
  /** The exchanges live on NATS, for many machines. With `db` too, transactions reach them through an outbox. */
  nats?: NatsOptions
  /** Queues to declare at once, by name, with their options. Plain JSON will do. */
  queues?: Record<string, QueueOptions>
}

const messagingRules: Rules<MessagingOptions> = {
  db: rule('a database from open()', isDatabase),
  share: aBoolean,
  path: anything,
  database: anObject,
  connect: anything,
  timeout: orInfinity(aDuration),
  nats: anything,
  queues: anObject,
}

/** How long `db.close()` waits for running handlers. It has no option for this, and must not hang on a stuck one. */
const DATABASE_CLOSE_TIMEOUT = 5000

/** Queues, services and topics. Each comes into being at first use. Closing the database closes it too. */
export class Messaging {
  readonly #deployment: Deployment
  readonly #scope: Scope
  readonly #detach: () => void
  /** By kind and name, so that an exchange keeps its codec when it is asked for again. */
  readonly #codecs = new Map<string, Codec<never, unknown>>()
  readonly #callers = new Map<string, Caller>()
  #closed: Promise<void> | undefined

  /** @internal */
  constructor(deployment: Deployment, clock: Clock, detach: () => void) {
    this.#deployment = deployment
    this.#scope = new Scope(clock, deployment.bus)
    this.#detach = detach
  }

  /** The queue of this name, of 1 to 255 bytes. Options that are given replace its earlier ones, and the rest stay. */
  queue<T = unknown, Result = unknown>(name: string, options?: QueueOptions<T>): Queue<T, Result> {
    checked('the name of a queue', name, aName)
    const { codec, ...settings } = checkedQueueOptions(options)
    this.#scope.assertNotClosed()
    return new Queue(
      name,
      this.#deployment.store.queue(name, settings),
      this.#codec('queue', name, codec) as Codec<T>,
      this.#scope,
    )
  }

  /** The service of this name, of 1 to 120 bytes. */
  service<Request = unknown, Response = unknown, Question = unknown, Answer = unknown>(
    name: string,
    options?: ExchangeOptions,
  ): Service<Request, Response, Question, Answer> {
    return new Service(this.#exchange('service', name, options), () => {
      this.#scope.assertNotClosed()
      let caller = this.#callers.get(name)
      if (!caller) this.#callers.set(name, (caller = new Caller(this.#deployment.bus, name, this.#scope.signal)))
      return caller
    })
  }

  /** The topic of this name, of 1 to 120 bytes. */
  topic<T = unknown>(name: string, options?: ExchangeOptions<T>): Topic<T> {
    return new Topic(this.#exchange('topic', name, options), this.#deployment.store)
  }

  /** The names of the queues, in order. Those of durable subscriptions are among them. */
  async queues(): Promise<string[]> {
    this.#scope.assertNotClosed()
    return this.#deployment.store.queues()
  }

  /**
   * Adds a backup of the whole database to the folder `dir`, as {@link Database.createBackup} does. The owner writes it,
   * with its own permissions; a relative `dir` starts at this process's working folder.
   */
  async createBackup(dir: string | URL): Promise<BackupInfo> {
    const backups = resolve(checkedBackups(dir))
    this.#scope.assertNotClosed()
    return this.#deployment.createBackup(backups)
  }

  /** The figures of the database that holds the queues, from its owner. `UNSUPPORTED` on NATS without a `db`. */
  async stats(): Promise<Stats> {
    this.#scope.assertNotClosed()
    const stats = await this.#deployment.stats()
    if (stats) return stats
    throw new RockeryError('UNSUPPORTED', 'This messaging has no database. NATS has its own monitoring.')
  }

  /**
   * The figures of all queues, and of the database if there is one, in Prometheus's text format. They are the same from
   * every process, and take no longer for a long queue.
   *
   * @example
   * response.setHeader('content-type', 'text/plain; version=0.0.4; charset=utf-8').end(await messaging.metrics())
   */
  async metrics(): Promise<string> {
    this.#scope.assertNotClosed()
    const [queues, stats] = await Promise.all([this.#deployment.store.summaries(), this.#deployment.stats()])
    return formatMetrics(queues, stats, this.#scope.clock.wall())
  }

  /**
   * Closes every worker, server and subscription, and waits for pending writes. A database given as `db` stays open.
   * If the owner says nothing for 30 seconds, or for a shorter `timeout` but at least 5, they fail with `UNAVAILABLE`.
   */
  async close(options?: CloseOptions): Promise<void> {
    const given = checkedOptions('close', options, closeRules)
    await this.#scope.close(given)
    await (this.#closed ??= this.#deployment.close(given.timeout).finally(this.#detach))
  }

  /** Closes the messaging at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  /** @internal Every queue's figures. Unlike asking each by its name, it brings none back that is being destroyed. */
  static async summaries(messaging: Messaging): Promise<QueueSummary[]> {
    messaging.#scope.assertNotClosed()
    return messaging.#deployment.store.summaries()
  }

  /** @internal A queue that was listed a moment ago. Unlike `queue`, it does not bring back one destroyed since. */
  static listedQueue<T>(messaging: Messaging, name: string, codec?: Codec<T>): Queue<T> {
    const store = messaging.#deployment.store.queue(name, undefined)
    return new Queue(name, store, codec ?? (messaging.#codec('queue', name, undefined) as Codec<T>), messaging.#scope)
  }

  #exchange(kind: string, name: string, options: ExchangeOptions | undefined): Exchange {
    checked(`the name of a ${kind}`, name, anExchangeName)
    const { codec } = checkedOptions(kind, options, { codec: aCodec })
    this.#scope.assertNotClosed()
    return new Exchange(name, this.#deployment.bus, this.#scope, this.#codec(kind, name, codec))
  }

  #codec(kind: string, name: string, given: Codec<never, unknown> | undefined): Codec<unknown> {
    if (given) this.#codecs.set(`${kind} ${name}`, given)
    return (this.#codecs.get(`${kind} ${name}`) ?? msgpack()) as Codec<unknown>
  }
}

/**
 * Opens the exchanges of a deployment. Tasks that were active when the last owner died are ready again at once.
 *
 * Fails with `READ_ONLY` on a database that cannot write, `UNSUPPORTED` if a newer version stored the queues,
 * `UNAVAILABLE` if `connect` finds no owner within `timeout`, and `LOCKED` if `path` is held by a process that does not share it.
 *
 * @example
 * const messaging = await openMessaging({ db })
 * await messaging.queue('mail').add({ to: 'ada@example.com' })
 */
export function openMessaging(options: MessagingOptions): Promise<Messaging> {
  return openMessagingOn(systemClock, options)
}

/**
 * A messaging that only shows the queues stored in `db`, which may be a follower. It changes nothing and owns nothing.
 * @internal
 */
export function viewMessaging(db: Database<unknown, unknown>): Messaging {
  return new Messaging(onReader(db, systemClock), systemClock, () => {})
}

/** @internal */
export async function openMessagingOn(clock: Clock, options: MessagingOptions): Promise<Messaging> {
  if (isDatabase(options)) throw invalid('the options of openMessaging', '{ db }, and not db itself', options)
  const given = checkedOptions('openMessaging', options, messagingRules)
  const declared = Object.entries(given.queues ?? {}).map(([name, queue]) => {
    return [checked('the name of a queue', name, aName), checkedQueueOptions(queue)] as const
  })
  const deploy = deployer(given, clock)
  // Registered first, so that a database closed in the middle of the recovery waits for it.
  const closeFirst = async (): Promise<void> =>
    (await opening.catch(() => undefined))?.close({ timeout: DATABASE_CLOSE_TIMEOUT })
  const detach = given.db ? beforeClose(given.db, closeFirst) : () => {}
  const opening: Promise<Messaging> = deploy().then(async (deployment) => {
    const messaging = new Messaging(deployment, clock, detach)
    try {
      for (const [name, queue] of declared) messaging.queue(name, queue)
      await Promise.all(declared.map(([name]) => deployment.store.queue(name, {}).configure({})))
    } catch (error) {
      await messaging.close()
      throw error
    }
    return messaging
  })
  opening.catch(detach)
  return opening
}

function deployer(options: MessagingOptions, clock: Clock): () => Promise<Deployment> {
  const { db, share, path, connect, timeout } = options
  const ways = Object.keys(options)
    .filter((name) => name !== 'queues')
    .toSorted()
    .join(', ')
  if (db && ['db', 'db, share'].includes(ways)) return () => onDatabase(db, share, clock)
  if (/^(database, )?path(, timeout)?$/.test(ways)) {
    const [folder, database] = [checkedPath(path!), checkedOptions('database', options.database, openRules)]
    return () => onPath(folder, database, clock, timeout)
  }
  if (['nats', 'db, nats'].includes(ways)) {
    const nats = checkedNatsOptions(options.nats!)
    return async () => (await loadNats()).onNats(nats, db, clock)
  }
  if (['connect', 'connect, timeout'].includes(ways)) {
    const folder = checkedPath(connect!)
    return () => onConnection(folder, timeout)
  }
  const message = `openMessaging takes { db, share }, { path, database, timeout }, { connect, timeout } or { nats, db }, but got { ${ways} }.`
  throw new RockeryError('INVALID_ARGUMENT', message)
}

async function loadNats() {
  try {
    return await import('./nats/deployment.js')
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'ERR_MODULE_NOT_FOUND') throw cause
    const message =
      'The option nats needs the NATS client. Run: npm install @nats-io/transport-node@3 @nats-io/jetstream@3'
    throw new RockeryError('UNSUPPORTED', message, { cause })
  }
}
