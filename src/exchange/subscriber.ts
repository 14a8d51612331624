import { keepAlive } from '../queue/clock.js'
import { channels, traceHandler } from '../queue/tracing.js'
import { notify, warn } from '../queue/warnings.js'
import { show } from '../store/arguments.js'
import { messageOf, RockeryError } from '../store/errors.js'
import { overdue } from '../store/pacing.js'
import { flushToClose, type Message } from './bus.js'
import type { Exchange } from './exchange.js'
import { keyOf, topicSubject, word } from './subjects.js'

/** Takes a topic's message, and the key that it was published under. The next waits until this has returned. */
export type TopicHandler<T = unknown> = (message: T, about: { key: string }) => unknown

interface SubscriberSettings {
  group?: string
  backlog?: number
  onError?: (error: unknown) => unknown
}

const DEFAULT_BACKLOG = 100_000
const BACKLOG_BYTES = 64 << 20
const REPORT_INTERVAL = 1000

/** Hands the messages of a live subscription to its handler, one at a time. */
export class Subscriber {
  dropped = 0
  readonly #exchange: Exchange
  readonly #handler: TopicHandler
  readonly #settings: SubscriberSettings
  readonly #keyStart: number
  readonly #ends: (() => void)[]
  #backlog: Message[] = []
  /** Of the backlog and the run that is being handled. */
  #count = 0
  #bytes = 0
  #isHandling = false
  #isClosed = false
  #reported = 0
  #quiet: NodeJS.Timeout | undefined

  constructor(exchange: Exchange, pattern: string, handler: TopicHandler, settings: SubscriberSettings) {
    const subject = topicSubject(exchange.name)
    this.#exchange = exchange
    this.#handler = handler
    this.#settings = settings
    this.#keyStart = subject.length + 1
    this.#ends = [
      exchange.bus.subscribe({
        pattern: `${subject}.${pattern}`,
        group: settings.group && word(settings.group),
        receive: (message) => this.#receive(message),
        dropped: (count) => this.#drop(count),
      }),
      keepAlive(),
    ]
    exchange.scope.workers.add(this)
  }

  /** It does not wait for the handler, which may be the caller or may never return. */
  async close(): Promise<void> {
    if (this.#isClosed) return
    this.#isClosed = true
    this.#backlog = []
    this.#exchange.scope.workers.delete(this)
    for (const end of this.#ends) end()
    await flushToClose(this.#exchange.bus)
  }

  #receive(message: Message): void {
    if (this.#isClosed) return
    if (this.#count >= (this.#settings.backlog ?? DEFAULT_BACKLOG) || this.#bytes >= BACKLOG_BYTES) return this.#drop(1)
    this.#backlog.push(message)
    this.#count++
    this.#bytes += message.body.length
    if (this.#isHandling) return
    this.#isHandling = true
    void Promise.resolve().then(() => this.#handleAll())
  }

  async #handleAll(): Promise<void> {
    while (this.#backlog.length > 0) {
      const run = this.#backlog.toReversed()
      this.#backlog = []
      for (let message; !this.#isClosed && (message = run.pop());) {
        this.#count--
        this.#bytes -= message.body.length
        try {
          const key = keyOf(message.subject.slice(this.#keyStart))
          const result = channels.message.hasSubscribers ? this.#trace(message, key) : this.#handle(message, key)
          if (typeof result === 'object') await result
        } catch (error) {
          this.#report(error)
        }
        const turn = overdue()
        if (turn) await turn
      }
    }
    this.#isHandling = false
  }

  #handle({ body }: Message, key: string): unknown {
    return this.#handler(this.#exchange.unpack(body), { key })
  }

  #trace(message: Message, key: string): unknown {
    const fields = { topic: this.#exchange.name, key }
    return traceHandler(channels.message, fields, message.carrier, () => this.#handle(message, key))
  }

  #drop(count: number): void {
    this.dropped += count
    if (!this.#quiet) this.#quiet = setTimeout(this.#reportDrops, 0).unref()
  }

  /** At most once a second, with all that have been dropped since. */
  readonly #reportDrops = (): void => {
    const count = this.dropped - this.#reported
    this.#reported = this.dropped
    this.#quiet = count > 0 ? setTimeout(this.#reportDrops, REPORT_INTERVAL).unref() : undefined
    const message = `${count} messages were dropped because the subscriber lags. Handle them faster, raise backlog, or use durable.`
    if (count > 0) this.#report(new RockeryError('QUEUE_FULL', message))
  }

  #report(error: unknown): void {
    const { onError } = this.#settings
    if (onError) return notify('onError', onError, error)
    warn(`A subscriber of ${show(this.#exchange.name)}: ${messageOf(error)}`)
  }
}
