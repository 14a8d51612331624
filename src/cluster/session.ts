// The owner's side of one client. A frame that makes no sense ends that client's connection, and nothing else.
//
//     client → owner                               owner → client
//     call id method …       use queue             ready        reply id value | error id code message
//     work id queue spec     release id            task worker lease id attempt payload carrier
//     finish lease settlement                      revoke worker lease code message
//     watch id queue         stop id               event id event
//     subscribe id pattern group mayDrop           message id message | dropped id count
//     publish message                              bye: calls that have no answer by now were never begun
import type { Deployment } from '../deployment.js'
import type { Bus, Message } from '../exchange/bus.js'
import { sizeOf } from '../queue/carrier.js'
import { aName, aPurgeableState, aState, type Timing } from '../queue/options.js'
import type { TaskState } from '../queue/reports.js'
import type {
  Binding,
  Delivery,
  NewTask,
  QueueSettings,
  QueueStore,
  Settlement,
  Subscription,
  TaskStore,
} from '../queue/task-store.js'
import { checkedTiming } from '../queue/timing.js'
import { anInteger } from '../store/arguments.js'
import { messageOf, RockeryError } from '../store/errors.js'
import {
  aBinding,
  aBuffer,
  aCarrier,
  aMessage,
  aNumber,
  aSettlement,
  aString,
  aTask,
  aWorker,
  checkedSettings,
  field,
  optional,
  someTasks,
} from './checks.js'
import { type Frame, malformed, type Wire } from './wire.js'

/** A client with this many writes under way is not read from until some have ended. */
const MOST_CALLS = 20_000
const DROP_REPORT_DELAY = 100
/** How long a closing owner waits for a client to hang up. */
const BYE_PATIENCE = 1000

const stale = (): Promise<never> =>
  Promise.reject(new RockeryError('STALE_TASK', 'The task has been taken from this worker.'))
const text = (value: unknown): string => field(value, aString)

/** The calls that end by themselves, and go to the queue that their first argument names. */
const QUEUE_CALLS = new Map<string, (queue: QueueStore, ...args: unknown[]) => Promise<unknown>>([
  ['add', (queue, tasks, carrier) => queue.add(field(tasks, someTasks), undefined, field(carrier, aCarrier))],
  ['configure', (queue, settings) => queue.configure(checkedSettings(settings))],
  ['counts', (queue) => queue.counts()],
  ['info', (queue) => queue.info()],
  ['workers', (queue) => queue.workers()],
  ['get', (queue, id) => queue.get(text(id))],
  [
    'list',
    (queue, state, limit, after) =>
      queue.list(field<TaskState>(state, aState), field(limit, anInteger(1)), field(after, optional(aString))),
  ],
  ['cancel', (queue, id) => queue.cancel(text(id))],
  ['retry', (queue, id) => queue.retry(text(id))],
  ['purge', (queue, state) => queue.purge(field(state, aPurgeableState))],
  ['destroy', (queue) => queue.destroy()],
  [
    'schedule',
    (queue, name, timing, task) =>
      queue.schedule(field(name, aName), checkedTiming(timing as Timing, 0), field(task, aTask)),
  ],
  ['unschedule', (queue, name) => queue.unschedule(field(name, aName))],
  ['schedules', (queue) => queue.schedules()],
])

export class Session {
  /** Resolves once the connection has ended and its tasks have been handed back. */
  readonly ended: Promise<void>
  readonly #wire: Wire
  readonly #bus: Bus
  readonly #store: TaskStore
  readonly #database: Pick<Deployment, 'createBackup' | 'stats'>
  readonly #queues = new Map<string, QueueStore>()
  readonly #workers = new Map<number, Subscription>()
  readonly #deliveries = new Map<number, Delivery>()
  /** What ends each subscription, watch and wait. */
  readonly #stops = new Map<number, () => void>()
  readonly #calls = new Set<Promise<void>>()
  #waits = 0
  #lastLease = 0
  #isLeaving = false
  #onEnd!: () => void
  #onHangUp!: () => void
  readonly #hungUp = new Promise<void>((resolve) => (this.#onHangUp = resolve))

  constructor(wire: Wire, { bus, store, ...database }: Omit<Deployment, 'close'>) {
    this.#wire = wire
    this.#bus = bus
    this.#store = store
    this.#database = database
    this.ended = new Promise((resolve) => (this.#onEnd = resolve))
    wire.listener = {
      receive: (frame) => this.#isLeaving || this.#receive(frame),
      closed: () => (this.#onHangUp(), void this.#leave(true)),
      // A handler may block its process for as long as its lease lasts, with the rest of its prefetch unread.
      allowance: () =>
        [...this.#deliveries.values()].reduce(
          (size, { payload, carrier }) => size + payload.length + sizeOf(carrier),
          0,
        ),
    }
    wire.send(['ready'])
  }

  /** The owner is closing: answers what it has begun, and gives the attempts of the client's tasks back. */
  close(): Promise<void> {
    void this.#leave(false)
    return this.ended
  }

  async #leave(hasDied: boolean): Promise<void> {
    if (this.#isLeaving) return
    this.#isLeaving = true
    for (const stop of this.#stops.values()) stop()
    const drained = [...this.#workers.values()].map((worker) => worker.drain())
    if (hasDied) for (const delivery of this.#deliveries.values()) delivery.finish({ type: 'crash' })
    for (const worker of this.#workers.values()) worker.release()
    await Promise.allSettled([...drained, ...this.#calls])
    this.#wire.send(['bye'])
    this.#wire.close()
    // Were this process to exit now, the client's next write would fail, and it would never read its last answers.
    const timer = setTimeout(this.#onHangUp, BYE_PATIENCE)
    await this.#hungUp
    clearTimeout(timer)
    this.#onEnd()
  }

  #receive([name, first, ...rest]: Frame): void {
    if (name === 'publish') return this.#bus.publish(field(first, aMessage))
    if (name === 'use') return void this.#store.queue(field(first, aName), {})
    const id = field<number>(first, aNumber)
    switch (name) {
      case 'finish':
        this.#deliveries.get(id)?.finish(field(rest[0], aSettlement))
        return void this.#deliveries.delete(id)
      case 'call':
        return this.#answer(id, this.#call(id, text(rest[0]), rest.slice(1)))
      case 'work':
        return this.#work(id, this.#queue(rest[0], {}), rest[1])
      case 'release':
        return this.#workers.get(id)?.release()
      case 'watch':
        // Events are for watching. A client that lags misses some, as it would were it away.
        return this.#keep(
          id,
          this.#queue(rest[0]).watch((event) => this.#wire.isLagging || this.#wire.send(['event', id, event])),
        )
      case 'subscribe':
        return this.#subscribe(id, text(rest[0]), field(rest[1], optional(aString)), rest[2] === true)
      case 'stop':
        this.#stops.get(id)?.()
        return void this.#stops.delete(id)
      default:
        throw malformed('a frame has an unknown name')
    }
  }

  /** A read must not bring back a destroyed queue, so only a worker gives `settings`. */
  #queue(given: unknown, settings?: QueueSettings): QueueStore {
    let queue = this.#queues.get(given as string)
    if (!queue) this.#queues.set(given as string, (queue = this.#store.queue(field(given, aName), settings)))
    return queue
  }

  #keep(id: number, stop: () => void): void {
    this.#stops.get(id)?.()
    this.#stops.set(id, stop)
  }

  #call(id: number, method: string, [subject, ...args]: unknown[]): Promise<unknown> | undefined {
    const queueCall = QUEUE_CALLS.get(method)
    if (queueCall) return queueCall(this.#queue(subject), ...args)
    switch (method) {
      case 'flush':
        return undefined
      case 'fanOut': {
        const payload = field<Buffer>(args[1], aBuffer)
        return this.#store.fanOut(text(subject), text(args[0]), () => payload, field(args[2], aCarrier))
      }
      case 'settle':
        return (
          this.#deliveries.get(subject as number)?.settle(field<Settlement>(args[0], aSettlement), undefined) ?? stale()
        )
      case 'extend':
        return this.#deliveries.get(subject as number)?.extend(field(args[0], optional(aBuffer))) ?? stale()
      case 'run':
        return this.#wait(id, (signal) =>
          this.#queue(subject).run(field<NewTask>(args[0], aTask), signal, field(args[1], aCarrier)),
        )
      case 'idle':
        return this.#wait(id, (signal) => this.#queue(subject).idle(signal))
      case 'drain':
        return this.#workers
          .get(subject as number)
          ?.drain()
          .finally(() => this.#workers.delete(subject as number))
      case 'queues':
        return this.#store.queues()
      case 'summaries':
        return this.#store.summaries()
      case 'backup':
        return this.#database.createBackup(text(subject))
      case 'stats':
        return this.#database.stats()
      case 'bind':
        return this.#store.bind(field(subject, aName), field<Binding>(args[0], aBinding))
      case 'bindings':
        return this.#store.bindings(text(subject))
      default:
        throw malformed('a call has an unknown method')
    }
  }

  #answer(id: number, result: Promise<unknown> | undefined): void {
    if (!result) return this.#wire.send(['reply', id])
    const answered: Promise<void> = result
      .then((value) => this.#wire.send(['reply', id, value]))
      .catch((error) =>
        this.#wire.send(['error', id, error instanceof RockeryError ? error.code : 'IO', messageOf(error)]),
      )
      .then(() => {
        this.#calls.delete(answered)
        this.#wire.hold(this.#calls.size - this.#waits >= MOST_CALLS)
      })
    this.#calls.add(answered)
    if (this.#calls.size - this.#waits >= MOST_CALLS) this.#wire.hold(true)
  }

  #wait(id: number, start: (signal: AbortSignal) => Promise<unknown>): Promise<unknown> {
    const controller = new AbortController()
    const result = start(controller.signal)
    this.#keep(id, () =>
      controller.abort(new RockeryError('UNAVAILABLE', 'The owner of the database closed during the wait.')),
    )
    this.#waits++
    return result.finally(() => {
      this.#waits--
      this.#stops.delete(id)
    })
  }

  #work(id: number, queue: QueueStore, spec: unknown): void {
    if (this.#workers.has(id)) throw malformed('a worker is named twice')
    const worker = queue.subscribe(field(spec, aWorker), (delivery) => {
      const lease = ++this.#lastLease
      this.#deliveries.set(lease, delivery)
      delivery.onRevoked = ({ code, message }) => {
        // The end of the connection tells the client the true reason.
        if (this.#deliveries.delete(lease) && !this.#isLeaving) this.#wire.send(['revoke', id, lease, code, message])
      }
      this.#wire.send(['task', id, lease, delivery.id, delivery.attempt, delivery.payload, delivery.carrier])
    })
    this.#workers.set(id, worker)
  }

  #subscribe(id: number, pattern: string, group: string | undefined, mayDrop: boolean): void {
    let dropped = 0
    const report = (): void => {
      this.#wire.send(['dropped', id, dropped])
      dropped = 0
    }
    const receive = (message: Message): void => {
      if (!mayDrop || !this.#wire.isLagging) this.#wire.send(['message', id, message])
      else if (++dropped === 1) setTimeout(report, DROP_REPORT_DELAY).unref()
    }
    // It only forwards, so the hub may call it at once, and a reply never overtakes what was published before it.
    this.#keep(id, this.#bus.subscribe({ pattern, group, receive, dropped() {} }))
  }
}
