import { backoffDelay } from '../queue/backoff.js'
import { type Carrier, sizeOf } from '../queue/carrier.js'
import { CRASH, NACKED } from '../queue/failure.js'
import { staleTask } from '../queue/lease-errors.js'
import { DEFAULT_ATTEMPTS } from '../queue/options.js'
import { pack } from '../queue/payloads.js'
import type { AnyTransaction, Delivery, Ending, Settlement } from '../queue/task-store.js'
import { RockeryError } from '../store/errors.js'
import { msgpack } from '../store/msgpack.js'
import type { Address } from './address.js'
import { brief, type NatsTask } from './format.js'
import type { NatsQueue } from './queue.js'
import { unsupported } from './unsupported.js'

/** What a lease needs of its worker. */
export interface Holder {
  readonly queue: NatsQueue
  /** Gives the lease a full time-out from now. */
  renew(lease: NatsLease): void
  /** The worker has room for another task. */
  vacate(lease: NatsLease): void
  /** The lease needs no more signs of life. `unconfirmed` is where an ack has gone that nobody waited for. */
  forget(lease: NatsLease, unconfirmed?: Address): void
}

/**
 * A worker's hold on a message. The server would take a late ack for a later delivery, so the deadline is kept here.
 * A task moves by being stored anew and then acked, so a crash in between doubles it and never loses it.
 */
export class NatsLease implements Delivery {
  readonly id: string
  readonly payload: Buffer
  readonly attempt: number
  deadline = Infinity
  readonly #holder: Holder
  readonly #task: NatsTask
  #settling: Promise<void> | undefined
  #isSettled = false
  #fallback: Settlement | undefined
  #revoked: RockeryError | undefined
  #controller: AbortController | undefined
  #staged = 0

  constructor(
    holder: Holder,
    task: NatsTask,
    /** Where its acks go. */
    readonly address: Address,
  ) {
    this.id = task.id
    this.payload = task.payload
    this.attempt = (task.spent ?? 0) + address.deliveries
    this.#holder = holder
    this.#task = task
  }

  get carrier(): Carrier | undefined {
    return this.#task.carrier
  }

  get wantsResult(): boolean {
    return this.#task.reply !== undefined
  }

  get attempts(): number {
    return this.#task.attempts ?? this.#holder.queue.settings.attempts ?? DEFAULT_ATTEMPTS
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#revoked) this.#controller.abort(this.#revoked)
    return this.#controller.signal
  }

  async settle(settlement: Settlement, tx: AnyTransaction | undefined): Promise<void> {
    if (tx) return this.#stage(settlement, tx)
    while (this.#settling) await this.#settling.catch(() => {})
    this.#assertHeld()
    await this.#begin(this.#store(settlement))
  }

  async extend(progress: Buffer | undefined): Promise<void> {
    this.#assertHeld()
    if (progress) throw unsupported('progress', 'Call extend instead.')
    this.#holder.renew(this)
  }

  finish(settlement: Settlement): void {
    this.#fallback ??= settlement
    this.#advance()
  }

  /** Takes the task from its worker. Without a settlement it is the server's again, and may be someone else's. */
  revoke(reason: RockeryError, settlement: Settlement | undefined): void {
    this.deadline = Infinity
    if (!this.#isSettled && !this.#settling && !this.#fallback) {
      this.#revoked = reason
      this.#controller?.abort(reason)
    }
    this.#staged = 0
    if (!settlement && !this.#settling) this.#end()
    this.finish(settlement ?? { type: 'release' })
  }

  /** Once the worker is done with the task, falls back on its last word. */
  #advance(): void {
    const settlement = this.#fallback
    if (!settlement || this.#settling || this.#staged > 0) return
    // The slot is free only now, or the worker would pull past a task that is on its way back.
    if (this.#isSettled) return this.#holder.vacate(this)
    const { client, stream } = this.#holder.queue
    // If such an ack is lost the task runs again, as it would had this process died just before.
    if (settlement.type === 'ack' && !this.#task.reply && !stream.isOrdered) {
      client.send(this.address.subject, ACK)
      stream.tally.count('completed')
      this.#end(this.address)
      return this.#holder.vacate(this)
    }
    // After a failure the server delivers it again by itself.
    this.#begin(this.#store(settlement).catch((error) => this.#holder.queue.warn(error))).catch(() => {})
  }

  #begin(storing: Promise<void>): Promise<void> {
    return (this.#settling = storing
      .then(() => this.#end())
      .finally(() => {
        this.#settling = undefined
        this.#advance()
      }))
  }

  #end(unconfirmed?: Address): void {
    this.#isSettled = true
    this.#holder.forget(this, unconfirmed)
  }

  async #store(settlement: Settlement): Promise<void> {
    const { client, stream, settings, clock } = this.#holder.queue
    const { id, attempt } = this
    const now = clock.wall()
    if (settlement.type === 'ack') {
      stream.tally.count('completed')
      return this.#conclude({ type: 'completed', id, attempt, result: settlement.result, lost: settlement.lost })
    }
    const isFailure = settlement.type === 'nack' || settlement.type === 'fail' || settlement.type === 'crash'
    if (isFailure) stream.tally.count('failed')
    const failure = settlement.type === 'crash' ? CRASH : isFailure ? (settlement.error ?? NACKED) : undefined
    const spent = failure && settlement.type !== 'crash' ? attempt : attempt - 1
    const spare = client.maxBody - this.payload.length - sizeOf(this.carrier)
    const task = { ...this.#task, spent, error: failure ? brief(failure, spare) : this.#task.error }
    if (failure && (settlement.type !== 'nack' || attempt >= this.attempts)) {
      await this.#move({ ...task, time: now, reply: undefined }, 'dead')
      return this.#conclude({ type: 'dead', id, attempt: spent, error: failure })
    }
    const given = 'delay' in settlement ? settlement.delay : undefined
    const delay = Math.ceil(given ?? (failure ? backoffDelay(attempt, settings.backoff) : 0))
    // It must keep its place, so it stays pending and holds back the rest. The server counts the attempt.
    if (stream.isOrdered) return this.#tell(`-NAK {"delay":${BigInt(Math.min(delay, 2 ** 40)) * 1_000_000n}}`)
    await this.#move({ ...task, time: delay > 0 ? now + delay : undefined }, delay > 0 ? 'delayed' : 'ready')
    await this.#tell('+ACK')
  }

  async #move(task: NatsTask, state: 'ready' | 'delayed' | 'dead'): Promise<void> {
    const { stream } = this.#holder.queue
    const envelope = stream.subjects.envelope(
      task,
      state,
      `${task.id} ${this.address.seq}-${this.address.nanoseconds} ${state}`,
    )
    await stream.use('move a task of', () => stream.publish([envelope]))
  }

  /** Whoever waits in `run` is told first, since it takes a task that has gone without a word for purged. */
  #conclude(ending: Ending): Promise<void> {
    const { client } = this.#holder.queue
    if (this.#task.reply) {
      let body = pack(msgpack(), ending, 'result', Infinity)
      const lost = { code: 'TOO_LARGE', message: `NATS carries ${client.maxBody} bytes, and the result has more.` }
      if (body.length > client.maxBody) body = pack(msgpack(), { ...ending, result: undefined, lost }, 'result')
      client.send(this.#task.reply, body)
    }
    return this.#tell('+ACK')
  }

  async #tell(word: string): Promise<void> {
    const { client, stream } = this.#holder.queue
    // A queue that has been destroyed has nobody to answer, and nothing to settle.
    const send = () =>
      client
        .ask(this.address.subject, word)
        .catch(async (error) => ((await stream.consumer('normal')) ? Promise.reject(error) : undefined))
    await client.persist(`settle the task ${this.id}`, send)
  }

  #stage(settlement: Settlement, tx: AnyTransaction): void {
    const { ledger } = this.#holder.queue
    if (!ledger) throw unsupported('tx', 'Give openMessaging a db beside nats.')
    let conclude: ((stored: Promise<void>) => void) | undefined
    const isFirst = ledger.stageReceipt(tx, this.#holder.queue.stream.name, this.id, {
      prepare: () => {
        this.#assertHeld()
        this.#begin(new Promise((resolve) => (conclude = resolve))).catch(() => {})
      },
      outcome: (stored) => {
        this.#staged = Math.max(0, this.#staged - 1)
        // With the receipt the task is done, whatever becomes of the ack.
        if (stored)
          conclude?.(
            ledger
              .fsync()
              .then(() => this.#store(settlement))
              .catch((error) => this.#holder.queue.warn(error)),
          )
        else if (conclude) conclude(Promise.reject(new Error('not stored')))
        else queueMicrotask(() => this.#advance())
      },
    })
    if (isFirst) this.#staged++
  }

  #assertHeld(): void {
    if (this.#isSettled || this.#revoked || this.#settling) throw staleTask(this.id, this.#revoked)
  }
}

const ACK = Buffer.from('+ACK')
