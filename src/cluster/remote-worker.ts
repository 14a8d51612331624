// A worker whose leases the owner keeps.
import type { Carrier } from '../queue/carrier.js'
import { staleTask } from '../queue/lease-errors.js'
import type { AnyTransaction, Delivery, Settlement, Subscription, WorkerSpec } from '../queue/task-store.js'
import { type ErrorCode, RockeryError } from '../store/errors.js'
import type { Link } from './link.js'
import type { Frame } from './wire.js'

const RELEASE_PATIENCE = 2000

export function noTransactions(): RockeryError {
  const message = 'tx works only where the database is owned: in the first thread to call openMessaging({ db }).'
  return new RockeryError('UNSUPPORTED', message)
}

export class RemoteWorker implements Subscription {
  readonly link: Link
  readonly deliveries = new Map<number, RemoteDelivery>()
  readonly #id: number
  #isDraining = false
  #lost: (() => void) | undefined

  constructor(link: Link, queue: string, spec: WorkerSpec, deliver: (delivery: Delivery) => void) {
    this.link = link
    this.#id = link.register({
      name: 'work',
      fields: [queue, spec],
      receive: ([name, , lease, ...rest]: Frame) => {
        if (name === 'revoke')
          return this.deliveries.get(lease as number)?.revoke(new RockeryError(rest[0] as ErrorCode, rest[1] as string))
        const delivery = new RemoteDelivery(
          this,
          lease as number,
          ...(rest as [string, number, Buffer, Carrier | undefined]),
        )
        this.deliveries.set(lease as number, delivery)
        deliver(delivery)
      },
      lost: () => {
        this.#revokeAll(
          new RockeryError('UNAVAILABLE', 'The owner of the database went away. The task will be delivered again.'),
        )
        if (this.#isDraining) link.unregister(this.#id)
        this.#lost?.()
      },
    })
  }

  async drain(): Promise<void> {
    this.#isDraining = true
    // Without an owner there are no leases, and so nothing to wait for.
    if (this.link.state === 'up') {
      const lost = new AbortController()
      this.#lost = () => lost.abort()
      const drained = this.link.call('drain', [this.#id], 'never', lost.signal).catch(() => {})
      await this.link.unlessSilent(drained, () => {
        this.link.send(['release', this.#id])
        this.#abandon()
      })
    }
    // What is left was settled, and its handler has not ended. To the next owner its number would mean another task.
    for (const delivery of this.deliveries.values()) delivery.finish({ type: 'nack' })
    this.link.unregister(this.#id)
  }

  release(): void {
    this.link.send(['release', this.#id])
    // An owner that has stopped answering must not hold up a close that has run out of time.
    setTimeout(() => this.#abandon(), RELEASE_PATIENCE).unref()
  }

  #abandon(): void {
    this.#revokeAll(new RockeryError('CLOSED', 'The worker was closed before the task ended.'))
    this.#lost?.()
  }

  #revokeAll(reason: RockeryError): void {
    for (const delivery of this.deliveries.values()) delivery.revoke(reason)
  }
}

class RemoteDelivery implements Delivery {
  /** Whether anybody waits for it is known only to the owner. */
  readonly wantsResult = true
  readonly #worker: RemoteWorker
  readonly #lease: number
  #controller: AbortController | undefined
  #revoked: RockeryError | undefined

  constructor(
    worker: RemoteWorker,
    lease: number,
    readonly id: string,
    readonly attempt: number,
    readonly payload: Buffer,
    readonly carrier: Carrier | undefined,
  ) {
    this.#worker = worker
    this.#lease = lease
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#revoked) this.#controller.abort(this.#revoked)
    return this.#controller.signal
  }

  async settle(settlement: Settlement, tx: AnyTransaction | undefined): Promise<void> {
    if (tx) throw noTransactions()
    await this.#call('settle', settlement)
  }

  extend(progress: Buffer | undefined): Promise<void> {
    return this.#call('extend', progress)
  }

  finish(settlement: Settlement): void {
    if (this.#isHeld && this.#worker.deliveries.delete(this.#lease))
      this.#worker.link.send(['finish', this.#lease, settlement])
  }

  revoke(reason: RockeryError): void {
    this.#worker.deliveries.delete(this.#lease)
    this.#revoked = reason
    this.#controller?.abort(reason)
  }

  /** A new owner numbers its leases afresh, so the number alone does not say. */
  get #isHeld(): boolean {
    return this.#worker.deliveries.get(this.#lease) === this
  }

  async #call(method: string, argument: unknown): Promise<void> {
    if (!this.#isHeld) throw staleTask(this.id, this.#revoked)
    await this.#worker.link.call(method, [this.#lease, argument], 'never')
  }
}
