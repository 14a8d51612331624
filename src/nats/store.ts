import { word } from '../exchange/subjects.js'
import type { Carrier } from '../queue/carrier.js'
import type { Clock } from '../queue/clock.js'
import { takes } from '../queue/patterns.js'
import {
  type Binding,
  type QueueSettings,
  type QueueSummary,
  summariesOf,
  type TaskStore,
} from '../queue/task-store.js'
import { RockeryError } from '../store/errors.js'
import type { Client } from './client.js'
import type { Ledger } from './ledger.js'
import { NatsQueue } from './queue.js'
import { update, valueIn } from './records.js'
import { Stream } from './stream.js'

/** The stream that lists each topic's durable subscriptions. No user's queue has NUL in its name. */
const REGISTRY = '\0topics'

type Bound = Binding & { readonly queue: string }

/** The queues of one namespace on JetStream. */
export class NatsStore implements TaskStore {
  readonly #client: Client
  readonly #clock: Clock
  readonly #ledger: Ledger | undefined
  readonly #queues = new Map<string, NatsQueue>()
  readonly #registry: Stream
  /** By topic: the look-up under way, and the one that has yet to begin. */
  readonly #lookUps = new Map<string, { running: Promise<unknown>; next?: Promise<Bound[]> }>()

  constructor(client: Client, clock: Clock, ledger: Ledger | undefined) {
    this.#client = client
    this.#clock = clock
    this.#ledger = ledger
    this.#registry = new Stream(client, REGISTRY)
  }

  queue(name: string, settings: QueueSettings = {}): NatsQueue {
    let queue = this.#queues.get(name)
    if (!queue)
      this.#queues.set(
        name,
        (queue = new NatsQueue(name, this.#client, this.#clock, this.#ledger, (it) => this.#unbind(it))),
      )
    queue.declare(settings)
    return queue
  }

  async queues(): Promise<string[]> {
    const { manager, namespace } = this.#client
    await Promise.all([...this.#queues.values()].map((queue) => queue.configured()))
    return this.#client.persist('list the queues', async () => {
      const names = []
      for await (const { config } of manager.streams.list(`${namespace}.queue.>`))
        names.push(config.metadata?.['rockery.queue'] ?? REGISTRY)
      return names.filter((name) => name !== REGISTRY).toSorted()
    })
  }

  async summaries(): Promise<QueueSummary[]> {
    return summariesOf(await this.queues(), (name) => this.queue(name, {}).info())
  }

  async bind(name: string, given: Binding): Promise<Binding> {
    const known = (await this.#read(given.topic)).find(({ queue }) => queue === name)
    const queue = this.#bound(name)
    // The queue comes first: a publisher that sees the binding must not make the stream without its order.
    await queue.configure({ binding: known ?? given })
    const all = await update<Bound[]>(this.#registry, this.#subject(given.topic), (old = []) => {
      return old.some((other) => other.queue === name) ? old : [...old, { ...given, queue: name }]
    })
    return all.find((other) => other.queue === name)!
  }

  async bindings(topic: string): Promise<Binding[]> {
    return (await this.#read(topic)).toSorted((a, b) => (a.name < b.name ? -1 : 1))
  }

  async fanOut(topic: string, words: string, payload: () => Buffer, carrier?: Carrier): Promise<void> {
    if (this.#client.state === 'down')
      throw new RockeryError('UNAVAILABLE', 'Cannot publish: the connection to NATS is down.')
    const bound = (await this.#lookUp(topic)).filter((binding) => takes(binding, words))
    const tasks = bound.length > 0 ? [{ payload: payload(), priority: 0, extras: undefined }] : []
    await Promise.all(bound.map(({ queue }) => this.#bound(queue).add(tasks, undefined, carrier)))
  }

  async stop(): Promise<void> {
    await Promise.all([...this.#queues.values()].map((queue) => queue.stop()))
  }

  #bound(name: string): NatsQueue {
    const queue = this.queue(name, {})
    queue.stream.isOrdered = true
    return queue
  }

  async #unbind({ topic, name }: Binding): Promise<void> {
    await update<Bound[]>(this.#registry, this.#subject(topic), (old = []) =>
      old.filter((other) => other.name !== name),
    )
  }

  /**
   * A publish must see every subscription made before it, on any node, so it waits for a look-up that begins after it.
   * Those that wait together share one, and go on in their order.
   */
  #lookUp(topic: string): Promise<Bound[]> {
    const state = this.#lookUps.get(topic) ?? { running: Promise.resolve() }
    this.#lookUps.set(topic, state)
    return (state.next ??= state.running.then(() => {
      const result = this.#read(topic)
      state.running = state.next!.catch(() => {})
      state.next = undefined
      return result
    }))
  }

  async #read(topic: string): Promise<Bound[]> {
    const record = await this.#registry.last(this.#subject(topic))
    return record ? valueIn(record) : []
  }

  #subject(topic: string): string {
    return this.#registry.subjects.of('settings', word(topic))
  }
}
