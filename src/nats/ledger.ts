// What `{ db, nats }` keeps in the database, so that transactions reach the cluster.
//
//     rockery:outbox     namespace NUL time:6 serial:6 id  →  MessagePack of { format, queue, task }   not on NATS yet
//     rockery:receipts   stream NUL id                     →  nothing                                  acked, for a week
//
// NATS hears of either only after an fsync, so a power loss cannot undo what the cluster has seen.
import { setTimeout as sleep } from 'node:timers/promises'
import { pack, unpack } from '../queue/payloads.js'
import type { AnyTransaction } from '../queue/task-store.js'
import { sparingWarn } from '../queue/warnings.js'
import type { Participant } from '../store/attempt.js'
import type { Database } from '../store/database.js'
import { hasCode, messageOf, RockeryError } from '../store/errors.js'
import type { Family } from '../store/family.js'
import { attemptOf, Batch, commit, enlist, reservedFamily } from '../store/internal.js'
import { msgpack } from '../store/msgpack.js'
import { FORMAT_VERSION, type NatsTask } from './format.js'

const RECEIPT_LIFE = 7 * 86_400_000
const RELAY_RUN = 256
const RETRY_DELAY = 1000
/** How often the whole outbox is read, for what another thread has left in it and what NATS has refused. */
const SWEEP = 5000
/** How long a close waits for the relay, since NATS may be gone before the client knows. */
const LAST_RELAY = 2000

type Publish = (queue: string, task: NatsTask) => Promise<unknown>

/** An id is unique only within its queue: that of a plain client's task is a time and a place. */
const receiptKey = (stream: string, id: string): string => `${stream}\0${id}`

let lastTime = 0
let serial = 0

export class Ledger {
  readonly #db: Database<unknown, unknown>
  readonly #outbox: Family
  readonly #receipts: Family
  readonly #receipted = new WeakMap<object, Set<string>>()
  /** Messagings of several namespaces may share the database, and each relays only its own tasks. */
  #prefix = Buffer.alloc(0)
  #publish: Publish | undefined
  /** Where the relay goes on, so that it does not step over the deleted entries. `undefined` if there is nothing to relay. */
  #from: Buffer | undefined
  #relaying: Promise<void> | undefined
  #sweeper: NodeJS.Timeout | undefined
  readonly #warn = sparingWarn()

  private constructor(db: Database<unknown, unknown>, outbox: Family, receipts: Family) {
    this.#db = db
    this.#outbox = outbox
    this.#receipts = receipts
  }

  static async open(db: Database<unknown, unknown>): Promise<Ledger> {
    return new Ledger(
      db,
      await reservedFamily(db, 'rockery:outbox'),
      await reservedFamily(db, 'rockery:receipts', { ttl: RECEIPT_LIFE }),
    )
  }

  start(namespace: string, publish: Publish): void {
    this.#prefix = Buffer.from(`${namespace}\0`)
    this.#publish = publish
    this.#sweeper = setInterval(() => this.#expect(this.#prefix), SWEEP).unref()
    this.#expect(this.#prefix)
  }

  /** Relays what it can first. The rest waits in the outbox for the next start. */
  async stop(isReachable: boolean): Promise<void> {
    clearInterval(this.#sweeper)
    if (isReachable) await Promise.race([this.#relaying, sleep(LAST_RELAY, undefined, { ref: false })])
    this.#publish = undefined
  }

  async stopped(): Promise<void> {
    await this.#relaying
  }

  get isRelaying(): boolean {
    return this.#relaying !== undefined
  }

  fsync(): Promise<void> {
    return commit(this.#db, new Batch(), true)
  }

  stageTasks(tx: AnyTransaction, queue: string, tasks: readonly NatsTask[]): void {
    let first: Buffer | undefined
    enlist(tx, this.#db, {
      prepare: (batch) => {
        for (const task of tasks) {
          const key = Buffer.concat([this.#prefix, Buffer.alloc(12), Buffer.from(task.id)])
          lastTime = Math.max(lastTime, Date.now())
          key.writeUIntBE(++serial, key.writeUIntBE(lastTime, this.#prefix.length, 6), 6)
          batch.put(this.#outbox, key, pack(msgpack(), { format: FORMAT_VERSION, queue, task }, 'task', Infinity))
          first ??= key
        }
      },
      outcome: (stored) => void (stored && first && this.#expect(first)),
    })
  }

  /** Gives `false` if this attempt has one for the task already. The transaction reads it, so two cannot both store it. */
  stageReceipt(tx: AnyTransaction, stream: string, id: string, participant: Participant<Batch>): boolean {
    const attempt = attemptOf(tx, this.#db)
    const key = receiptKey(stream, id)
    const keys = this.#receipted.get(attempt) ?? new Set()
    if (keys.has(key)) return false
    const isDone = tx.cf(this.#receipts).hasSync(key)
    this.#receipted.set(attempt, keys.add(key))
    enlist(tx, this.#db, {
      prepare: (batch) => {
        if (isDone)
          throw new RockeryError(
            'STALE_TASK',
            `Cannot settle the task ${id}: another delivery of it has committed its ack.`,
          )
        participant.prepare?.(batch)
        batch.put(this.#receipts, key, '')
      },
      outcome: (stored) => participant.outcome(stored),
    })
    return true
  }

  async hasReceipt(stream: string, id: string): Promise<boolean> {
    return (await this.#receipts.has(receiptKey(stream, id))) && (await this.fsync(), true)
  }

  #expect(key: Buffer): void {
    if (!this.#from || key.compare(this.#from) < 0) this.#from = key
    this.#relaying ??= this.#relay()
  }

  async #relay(): Promise<void> {
    // This may be called from within the store's writer.
    await undefined
    for (let from; this.#publish && (from = this.#from);) {
      this.#from = undefined
      try {
        const last = await this.#relayRun(from, this.#publish)
        if (last) this.#expect(last)
      } catch (error) {
        this.#expect(from)
        if (!this.#publish) break
        this.#report(error)
        await sleep(RETRY_DELAY)
      }
    }
    this.#relaying = undefined
  }

  #report(error: unknown): void {
    this.#warn(`Tasks wait in the outbox: ${messageOf(error)}`)
  }

  /** Gives the key to go on from, if there were any tasks. */
  async #relayRun(from: Buffer, publish: Publish): Promise<Buffer | undefined> {
    const end = Buffer.from(this.#prefix).fill(1, this.#prefix.length - 1)
    const entries = await this.#outbox.iterator({ gte: from, lt: end, limit: RELAY_RUN }).toArray()
    if (entries.length === 0) return undefined
    await this.fsync()
    const results = await Promise.allSettled(
      entries.map(async ({ key, value }) => {
        const { format, queue, task } = unpack(msgpack<{ format: number; queue: string; task: NatsTask }>(), value)
        if (format !== FORMAT_VERSION) throw new Error(`one has format ${format}. Upgrade rockery.`)
        await publish(queue, task)
        await this.#outbox.delete(key, { sync: false })
      }),
    )
    for (const result of results) {
      if (result.status === 'fulfilled') continue
      if (hasCode(result.reason, 'UNAVAILABLE')) throw result.reason
      // A task that is refused waits for the next sweep, and must not hold up those behind it.
      this.#report(result.reason)
    }
    return Buffer.concat([entries[entries.length - 1].key, Buffer.alloc(1)])
  }
}
