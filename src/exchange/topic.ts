import type { Carrier } from '../queue/carrier.js'
import { type LinkState, type Monitor, monitor } from '../queue/monitor.js'
import { type Backoff, checkedQueueOptions, type CloseOptions, closeRules } from '../queue/options.js'
import { pack, unpack } from '../queue/payloads.js'
import { Queue } from '../queue/queue.js'
import type { QueueSettings, TaskStore } from '../queue/task-store.js'
import { channels, traceCall } from '../queue/tracing.js'
import { notify } from '../queue/warnings.js'
import { aFunction, anInteger, anything, aText, checked, checkedOptions, type Rules, show } from '../store/arguments.js'
import type { Codec, Input } from '../store/codecs.js'
import { RockeryError } from '../store/errors.js'
import { msgpack } from '../store/msgpack.js'
import { overdue } from '../store/pacing.js'
import { flushIfUp } from './bus.js'
import type { Exchange } from './exchange.js'
import { keyWords, patternWords, topicSubject } from './subjects.js'
import { Subscriber, type TopicHandler } from './subscriber.js'

/** Options of {@link Topic.subscribe}. */
export interface SubscribeOptions {
  /** Of the subscribers with the same group, one gets each message. Not with `durable`. */
  group?: string
  /**
   * A name under which messages are stored until they have been handled, also while no subscriber is there. They are
   * handled one at a time and in order, over all subscribers of that name. One that fails holds back the later ones until
   * it succeeds or is dead.
   */
  durable?: string
  /** With `durable`: deliveries before a message is dead. Default 10. */
  attempts?: number
  /** With `durable`: how long a failed message waits. */
  backoff?: Backoff
  /** Without `durable`: how many messages may wait for the handler before new ones are dropped. Default 100,000, within 64 MiB. */
  backlog?: number
  /** Takes what the handler throws, and `QUEUE_FULL` for dropped messages. Default: a process warning, unless `durable`. */
  onError?: (error: unknown) => unknown
}

/** What {@link Topic.subscribe} gives. It keeps the process alive until it is closed. */
export interface Subscription extends AsyncDisposable {
  /** How many messages have been dropped because the handler lagged. Never any with `durable`. */
  readonly dropped: number
  /** Stops the deliveries. With `durable` it waits for the running handler, as a worker does, and messages go on being stored. */
  close(options?: CloseOptions): Promise<void>
}

/** A durable subscription. */
export interface DurableInfo<T = unknown> {
  /** What was given as `durable`. */
  name: string
  /** The keys that it takes. */
  pattern: string
  /** The queue that holds its messages, for counts and for the dead ones. */
  queue: Queue<{ key: string; message: T }>
}

/** Short enough for a topic and a durable together to make the name of a queue. */
export const anExchangeName = aText('a string', 120)

const subscribeRules: Rules<SubscribeOptions> = {
  group: anExchangeName,
  durable: anExchangeName,
  attempts: anything,
  backoff: anything,
  backlog: anInteger(1),
  onError: aFunction,
}

/** Messages for whoever has subscribed to their key, in order from each publisher. */
export class Topic<T = unknown> {
  /** The name given to {@link Messaging.topic}. */
  readonly name: string
  readonly #exchange: Exchange
  readonly #store: TaskStore
  readonly #subject: string

  /** @internal */
  constructor(exchange: Exchange, store: TaskStore) {
    this.name = exchange.name
    this.#exchange = exchange
    this.#store = store
    this.#subject = topicSubject(exchange.name)
  }

  /**
   * Sends a message to the subscribers whose pattern matches `key`: words parted by dots, at most 1,024 bytes. Resolves
   * once each durable subscription has stored it, which may mean a short wait for a new owner, and else fails with
   * `UNAVAILABLE`. Live subscribers miss what is published while the topic is down. It joins no transaction.
   */
  publish(key: string, message: Input<T>): Promise<void> {
    // A `{ tx }` that was passed over would publish what its transaction then takes back.
    if (arguments.length !== 2) {
      const advice = 'To publish only if a transaction commits, add a task in it whose handler publishes.'
      return Promise.reject(new RockeryError('INVALID_ARGUMENT', `publish takes a key and a message. ${advice}`))
    }
    if (!channels.publish.hasSubscribers) return this.#publish(key, message, undefined)
    return traceCall(channels.publish, { topic: this.name, key }, this.#publish.bind(this, key, message))
  }

  /**
   * Calls `handler` with each message whose key matches `pattern`, where `*` is one word and a last `>` is the rest.
   * Resolves once it is in force. Fails with `EXISTS` if the `durable` name has another pattern.
   */
  async subscribe(pattern: string, handler: TopicHandler<T>, options?: SubscribeOptions): Promise<Subscription> {
    const words = patternWords(pattern)
    checked('the handler of subscribe', handler, aFunction)
    const given = checkedOptions('subscribe', options, subscribeRules)
    const misfit = (given.durable ? (['group', 'backlog'] as const) : (['attempts', 'backoff'] as const)).find(
      (name) => name in given,
    )
    if (misfit) {
      throw new RockeryError(
        'INVALID_ARGUMENT',
        `The option ${misfit} of subscribe ${given.durable ? 'cannot go with' : 'needs'} durable.`,
      )
    }
    const { bus, scope } = this.#exchange
    scope.assertOpen()
    if (given.durable) return this.#subscribeDurably(given.durable, pattern, handler, given)

    const subscriber = new Subscriber(this.#exchange, words, handler as TopicHandler, given)
    await flushIfUp(bus)
    return subscription(subscriber, () => subscriber.dropped)
  }

  /** The durable subscriptions, by name, whether or not they have a subscriber. */
  async durables(): Promise<DurableInfo<T>[]> {
    this.#exchange.scope.assertNotClosed()
    const bindings = await this.#store.bindings(this.name)
    return bindings.map(({ name, pattern }) => ({ name, pattern, queue: this.#queue(name, {}) }))
  }

  /** Removes a durable subscription and the messages that it holds. Gives whether there was one. */
  async dropDurable(name: string): Promise<boolean> {
    checked('the name of a durable subscription', name, anExchangeName)
    const durable = (await this.durables()).find((other) => other.name === name)
    await durable?.queue.destroy()
    return durable !== undefined
  }

  /** Reports whether the topic can be reached, now and at each change. */
  monitor(listener: (state: LinkState) => unknown): Monitor {
    return monitor(this.#exchange.scope, listener)
  }

  async #publish(key: string, message: Input<T>, carrier: Carrier | undefined): Promise<void> {
    const { bus, scope } = this.#exchange
    const words = keyWords(key)
    const body = this.#exchange.pack(message, 'message')
    scope.assertNotClosed()
    scope.sends.enter(body.length)
    try {
      const subject = `${this.#subject}.${words}`
      bus.publish(carrier ? { subject, body, carrier } : { subject, body })
      await (this.#store.fanOut(this.name, words, () => envelope(key, body), carrier) ?? overdue())
    } finally {
      scope.sends.leave(body.length)
    }
  }

  async #subscribeDurably(
    name: string,
    pattern: string,
    handler: TopicHandler<T>,
    options: SubscribeOptions,
  ): Promise<Subscription> {
    const settings = checkedQueueOptions({ attempts: options.attempts, backoff: options.backoff })
    const bound = await this.#store.bind(this.#queueName(name), {
      topic: this.name,
      name,
      pattern,
      words: patternWords(pattern),
    })
    if (bound.pattern !== pattern) {
      const message = `The durable subscription ${show(name)} has the pattern ${show(bound.pattern)}. Use that, or drop it with dropDurable.`
      throw new RockeryError('EXISTS', message)
    }
    const worker = this.#queue(name, settings).work(async ({ data }) => {
      try {
        await handler(data.message, { key: data.key })
      } catch (error) {
        if (options.onError) notify('onError', options.onError, error)
        throw error
      }
    })
    return subscription(worker, () => 0)
  }

  /** The length keeps the names of topics and durables that hold colons apart. */
  #queueName(durable: string): string {
    return this.name.includes(':')
      ? `topic${this.name.length}:${this.name}:${durable}`
      : `topic:${this.name}:${durable}`
  }

  #queue(durable: string, settings: QueueSettings): Queue<{ key: string; message: T }> {
    const exchange = this.#exchange
    const codec: Codec<{ key: string; message: T }> = {
      encode: ({ key, message }) => envelope(key, exchange.pack(message, 'message')),
      decode(bytes) {
        const { key, body } = unpack(msgpack<{ key: string; body: Buffer }>(), bytes)
        return { key, message: exchange.unpack(body) }
      },
    }
    const name = this.#queueName(durable)
    return new Queue(name, this.#store.queue(name, settings), codec, exchange.scope, {
      channel: channels.message,
      fieldsOf: ({ id, attempt, data }) => ({ topic: this.name, key: data.key, durable, id, attempt }),
    })
  }
}

/** A message as a durable subscription stores it. */
function envelope(key: string, body: Buffer): Buffer {
  return pack(msgpack(), { key, body }, 'message', Infinity)
}

function subscription(receiver: { close(options: CloseOptions): Promise<void> }, dropped: () => number): Subscription {
  const close = async (options?: CloseOptions): Promise<void> =>
    receiver.close(checkedOptions('close', options, closeRules))
  return {
    get dropped() {
      return dropped()
    },
    close,
    [Symbol.asyncDispose]: () => close(),
  }
}
