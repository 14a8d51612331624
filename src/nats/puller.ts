import { setTimeout as sleep } from 'node:timers/promises'
import { createInbox, type Msg, type Subscription as NatsSubscription } from '@nats-io/transport-node'
import { Alarm } from '../queue/clock.js'
import { failureOf } from '../queue/failure.js'
import { released, timedOut } from '../queue/lease-errors.js'
import { DEFAULT_ACK_TIMEOUT } from '../queue/options.js'
import type { Delivery, Subscription } from '../queue/task-store.js'
import { RockeryError } from '../store/errors.js'
import { Address } from './address.js'
import { asBuffer, REQUEST_TIMEOUT } from './client.js'
import { type Band, BANDS, decodeTask } from './format.js'
import { type Holder, NatsLease } from './lease.js'
import type { NatsQueue } from './queue.js'
import { ACK_WAIT } from './stream.js'

const HEARTBEAT = 1000
/**
 * An idle worker waits on the normal band, and then looks at the other two. A wait cannot be taken back and holds up a
 * close, so the first is short and each next twice as long.
 */
const POLL = { first: 5, longest: 200 }
const LARGEST_PULL = 1000
/** While a band fills pulls of `batch` tasks or more, those above it are looked at only `every` so many milliseconds. */
const RUSH = { batch: 32, every: 10 }
/** What the server answers when it has nothing, or nothing more. Any other status means that something is amiss. */
const NOTHING = [404, 408]

/** A worker on JetStream. It pulls only what it can start now, since the server's clock runs from the delivery. */
export class Puller implements Subscription, Holder {
  readonly queue: NatsQueue
  readonly #prefetch: number
  readonly #deliver: (delivery: Delivery) => void
  readonly #inbox: string
  readonly #subscription: NatsSubscription
  /** The leases that take a slot, and those that the server must go on hearing of. */
  readonly #running = new Set<NatsLease>()
  readonly #held = new Set<NatsLease>()
  readonly #expiry: Alarm
  readonly #heartbeat = setInterval(() => this.#beat(), HEARTBEAT)
  #lastBeat = performance.now()
  /** By consumer, the last ack that was not confirmed. The server takes them in order. */
  readonly #unconfirmed = new Map<string, string>()
  #pull: { subject: string; left: number; end(isAmiss: boolean): void } | undefined
  #pulls = 0
  #received = 0
  #onChange: (() => void) | undefined
  #isDraining = false
  #isReleased = false
  readonly #pulling: Promise<void>

  constructor(queue: NatsQueue, prefetch: number, deliver: (delivery: Delivery) => void) {
    this.queue = queue
    this.#prefetch = prefetch
    this.#deliver = deliver
    this.#inbox = createInbox(`${queue.client.namespace}.pull`)
    this.#subscription = queue.client.nats.subscribe(`${this.#inbox}.*`, {
      callback: (error, message) => void (error ?? this.#receive(message)),
    })
    this.#expiry = new Alarm(queue.clock, 'monotonic', () => setImmediate(() => this.#expire()))
    queue.pullers.add(this)
    this.#pulling = this.#pullAll()
  }

  async drain(): Promise<void> {
    const { client } = this.queue
    this.#isDraining = true
    this.#onChange?.()
    await this.#pulling
    while (this.#running.size + this.#held.size > 0) await this.#changed()
    this.queue.pullers.delete(this)
    clearInterval(this.#heartbeat)
    this.#expiry.clear()
    this.#subscription.unsubscribe()
    if (client.state === 'up')
      await Promise.allSettled([...this.#unconfirmed.values()].map((address) => client.ask(address, '+ACK')))
  }

  release(): void {
    this.#isReleased = true
    for (const lease of this.#running) lease.revoke(released(lease.id), { type: 'release' })
  }

  /** The queue is gone. A settlement would bring its task back, or end another that has taken its place in a new stream. */
  abandon(): void {
    for (const lease of new Set([...this.#running, ...this.#held]))
      lease.revoke(new RockeryError('CANCELLED', `The queue of the task ${lease.id} was destroyed.`), undefined)
    this.#unconfirmed.clear()
  }

  renew(lease: NatsLease): void {
    const { clock, settings } = this.queue
    this.#expiry.set((lease.deadline = clock.monotonic() + (settings.ackTimeout ?? DEFAULT_ACK_TIMEOUT)))
  }

  vacate(lease: NatsLease): void {
    if (this.#running.delete(lease)) this.#onChange?.()
  }

  forget(lease: NatsLease, unconfirmed?: Address): void {
    if (unconfirmed) this.#unconfirmed.set(unconfirmed.consumer, unconfirmed.subject)
    if (this.#held.delete(lease)) this.#onChange?.()
  }

  get #room(): number {
    return this.#isDraining ? 0 : Math.min(this.#prefetch - this.#running.size, LARGEST_PULL)
  }

  #changed(): Promise<void> {
    return new Promise((resolve) => (this.#onChange = resolve))
  }

  async #pullAll(): Promise<void> {
    let isReady = false
    let isFirst = true
    let wait = POLL.first
    while (!this.#isDraining) {
      try {
        if (!isReady) await this.#orDrained(this.queue.prepare(isFirst))
        isFirst = false
        while (this.#room <= 0 && !this.#isDraining) await this.#changed()
        const before = this.#received
        isReady = await this.#pullInOrder()
        if (isReady && this.#received === before) isReady = await this.#pullFrom('normal', wait)
        wait = this.#received === before ? Math.min(wait * 2, POLL.longest) : POLL.first
        if (!isReady) this.queue.stream.forget()
      } catch (error) {
        this.queue.warn(error)
        isReady = false
      }
      if (!isReady && !this.#isDraining) await sleep(POLL.longest)
    }
  }

  /** Gives `false` if something is amiss. */
  async #pullInOrder(): Promise<boolean> {
    const rushEnd = performance.now() + RUSH.every
    for (let index = 0; index < BANDS.length;) {
      const batch = this.#room
      const filled = this.#received + batch
      if (!(await this.#pullFrom(BANDS[index], 0))) return false
      // A band that has filled the pull may have more, and that goes before the lower ones.
      if (this.#received < filled) index++
      else if (batch < RUSH.batch || this.#room < RUSH.batch || performance.now() > rushEnd) break
    }
    return true
  }

  async #orDrained(work: Promise<void>): Promise<void> {
    await Promise.race([work, new Promise<void>((resolve) => (this.#onChange = () => this.#isDraining && resolve()))])
  }

  /** Gives `false` if something is amiss. */
  #pullFrom(band: Band, wait: number): Promise<boolean> | boolean {
    const { client, stream, settings } = this.queue
    const batch = this.#room
    if (batch <= 0 || (stream.isOrdered && band !== 'normal')) return true
    if (client.state === 'down') return false
    if (settings.paused) return wait === 0 || sleep(wait, true)
    return new Promise((resolve) => {
      const end = (isAmiss: boolean): void => {
        clearTimeout(silence)
        this.#pull = undefined
        resolve(!isAmiss)
      }
      const silence = setTimeout(end, wait + REQUEST_TIMEOUT, true)
      this.#pull = { subject: `${this.#inbox}.${++this.#pulls}`, left: batch, end }
      const request = wait > 0 ? { batch, expires: wait * 1e6 } : { batch, no_wait: true }
      client.send(`$JS.API.CONSUMER.MSG.NEXT.${stream.name}.${band}`, JSON.stringify(request), {
        reply: this.#pull.subject,
      })
    })
  }

  #receive(message: Msg): void {
    const { reply, headers } = message
    const pull = this.#pull
    if (!reply) {
      const code = headers?.code ?? 0
      const isFull = code === 409 && /Exceeded/.test(headers?.description ?? '')
      if (message.subject === pull?.subject) pull.end(!NOTHING.includes(code) && !isFull)
      return
    }
    const address = new Address(reply)
    const task = decodeTask(headers, asBuffer(message.data), address)
    const lease = new NatsLease(this, task, address)
    this.#received++
    this.queue.received++
    this.#held.add(lease)
    // An answer to a pull that was given up may find no room.
    const isWanted = this.#room > 0 || (this.#isDraining && !this.#isReleased && this.queue.stream.isOrdered)
    this.#running.add(lease)
    this.renew(lease)
    if (pull && --pull.left === 0) pull.end(false)
    if (!isWanted) lease.finish({ type: 'release' })
    else if (this.queue.ledger) void this.#startUnlessDone(lease, this.queue.ledger)
    else this.#start(lease)
  }

  #start(lease: NatsLease): void {
    // The server delivers for ever, so a task that kills its workers is stopped here.
    if (lease.attempt > lease.attempts) lease.finish({ type: 'crash' })
    else this.#deliver(lease)
  }

  async #startUnlessDone(lease: NatsLease, ledger: NonNullable<NatsQueue['ledger']>): Promise<void> {
    try {
      if (await ledger.hasReceipt(this.queue.stream.name, lease.id)) lease.finish({ type: 'ack' })
      else this.#start(lease)
    } catch (error) {
      lease.finish({ type: 'nack', error: failureOf(error) })
    }
  }

  #beat(): void {
    const { client } = this.queue
    // After this long without a sign, the server has offered the tasks to others.
    if (performance.now() - this.#lastBeat > ACK_WAIT) {
      for (const lease of this.#held)
        lease.revoke(
          new RockeryError(
            'UNAVAILABLE',
            `NATS has not heard of the task ${lease.id} for too long, and delivers it again.`,
          ),
          undefined,
        )
    }
    if (client.state === 'down') return
    this.#lastBeat = performance.now()
    for (const { address } of this.#held) client.send(address.subject, '+WPI')
  }

  #expire(): void {
    const now = this.queue.clock.monotonic()
    for (const lease of this.#running) {
      if (lease.deadline > now) this.#expiry.set(lease.deadline)
      else {
        const reason = timedOut(lease.id)
        lease.revoke(reason, { type: 'nack', error: failureOf(reason), delay: 0 })
      }
    }
  }
}
