import { AsyncResource } from 'node:async_hooks'
import type { Carrier } from '../queue/carrier.js'
import { Alarm, keepAlive, systemClock } from '../queue/clock.js'
import { type LinkState, type Monitor, monitor } from '../queue/monitor.js'
import { channels, traceCall } from '../queue/tracing.js'
import {
  aDuration,
  aFunction,
  anInteger,
  aSignal,
  checked,
  checkedOptions,
  orInfinity,
  show,
} from '../store/arguments.js'
import type { Input } from '../store/codecs.js'
import { RockeryError } from '../store/errors.js'
import { flushIfUp } from './bus.js'
import type { Caller } from './caller.js'
import type { Exchange } from './exchange.js'
import type { ServiceHandler } from './incoming.js'
import { type CallSettings, DEFAULT_TIMEOUT, OutgoingCall, type TracedSettings } from './outgoing.js'
import { Server } from './server.js'

/** How long to wait. */
export interface WaitOptions {
  /** Milliseconds until `TIMEOUT`, or `Infinity`. Default 30 seconds. For a stream, the longest wait for one chunk. */
  timeout?: number
  /** Gives up, with the signal's reason. */
  signal?: AbortSignal
}

/** Options of {@link Service.request} and {@link Service.stream}. */
export interface CallOptions<Question = unknown, Answer = unknown> extends WaitOptions {
  /** Replies to the handler's `call.ask`. */
  answer?: (question: Question) => Answer | PromiseLike<Answer>
}

/** Options of {@link Service.serve}. */
export interface ServeOptions {
  /** How many calls the server runs at once. Default 100. */
  prefetch?: number
}

const waitRules = { timeout: orInfinity(aDuration), signal: aSignal }
const callRules = { ...waitRules, answer: aFunction }

type Start = (carrier?: Carrier) => OutgoingCall

/** Questions arrive in whatever async context the bus has, so `answer` is tied to that of its traced call. */
function traced(settings: CallSettings, carrier: Carrier | undefined): TracedSettings {
  if (!carrier && !channels.request.hasSubscribers) return settings
  return { ...settings, carrier, answer: settings.answer && AsyncResource.bind(settings.answer as () => unknown) }
}

/**
 * Calls and their answers. A call reaches one server, at most once, and is not stored.
 * For a stream, `Response` is the type of a chunk.
 */
export class Service<Request = unknown, Response = unknown, Question = unknown, Answer = unknown> {
  /** The name given to {@link Messaging.service}. */
  readonly name: string
  readonly #exchange: Exchange
  readonly #caller: () => Caller

  /** @internal */
  constructor(exchange: Exchange, caller: () => Caller) {
    this.name = exchange.name
    this.#exchange = exchange
    this.#caller = caller
  }

  /**
   * Starts a server, and resolves once callers can reach it. The servers of a service take turns.
   *
   * @example
   * await time.serve(() => new Date())
   * await files.serve((path) => createReadStream(path))
   */
  async serve(handler: ServiceHandler<Request, Response, Question, Answer>, options?: ServeOptions): Promise<Server> {
    checked('the handler of serve', handler, aFunction)
    const { prefetch = 100 } = checkedOptions('serve', options, { prefetch: anInteger(1) })
    this.#exchange.scope.assertOpen()
    const server = new Server(this.#exchange, handler as ServiceHandler, prefetch)
    await flushIfUp(this.#exchange.bus)
    return server
  }

  /**
   * Gives a server's response. Fails at once with `UNAVAILABLE` if there is no server, and soon if it dies; with
   * `TIMEOUT`; and with `REMOTE` if the handler threw, whose name, message and code are then in `cause`.
   */
  request(body: Input<Request>, options?: CallOptions<Question, Answer>): Promise<Response> {
    if (!channels.request.hasSubscribers) return this.#request(body, options, undefined)
    const work = this.#request.bind(this, body, options)
    return traceCall(channels.request, { service: this.name, method: 'request' }, work)
  }

  /**
   * Gives a server's chunks in order, from the first `next`. The server runs at most 32 chunks or 1 MiB ahead, and
   * leaving the loop closes its generator. It fails as {@link request} does: a stream that is cut never looks whole.
   */
  stream(body: Input<Request>, options?: CallOptions<Question, Answer>): AsyncIterableIterator<Response> {
    let start: Start
    try {
      const settings = checkedOptions<CallSettings>('stream', options, callRules)
      const bytes = this.#exchange.pack(body, 'request')
      start = (carrier) => new OutgoingCall('stream', bytes, this.#exchange, this.#caller(), traced(settings, carrier))
    } catch (error) {
      start = () => {
        throw error
      }
    }
    return channels.request.hasSubscribers ? this.#traceChunks(start) : this.#chunks(start)
  }

  /** Resolves once the service has a server. Fails with `TIMEOUT`. */
  async ready(options?: WaitOptions): Promise<void> {
    const { timeout = DEFAULT_TIMEOUT, signal } = checkedOptions('ready', options, waitRules)
    const caller = this.#caller()
    await this.#exchange.scope.during(signal, (ended) => {
      const ends = [keepAlive()]
      return new Promise<void>((resolve, reject) => {
        const message = `The service ${show(this.name)} had no server within ${timeout} ms. Start one with serve.`
        const alarm = new Alarm(systemClock, 'monotonic', () => reject(new RockeryError('TIMEOUT', message)))
        const abort = (): void => reject(ended.reason)
        alarm.set(systemClock.monotonic() + timeout)
        ended.addEventListener('abort', abort)
        ends.push(
          caller.awaitServer(resolve),
          () => alarm.clear(),
          () => ended.removeEventListener('abort', abort),
        )
      }).finally(() => ends.forEach((end) => end()))
    })
  }

  /** Reports whether the service's bus can be reached, now and at each change. {@link ready} waits for a server. */
  monitor(listener: (state: LinkState) => unknown): Monitor {
    return monitor(this.#exchange.scope, listener)
  }

  async #request(
    body: Input<Request>,
    options: CallOptions<Question, Answer> | undefined,
    carrier: Carrier | undefined,
  ): Promise<Response> {
    const settings = checkedOptions<CallSettings>('request', options, callRules)
    const bytes = this.#exchange.pack(body, 'request')
    const { requests } = this.#exchange.scope
    let call: OutgoingCall | undefined
    requests.enter(bytes.length)
    try {
      call = new OutgoingCall('request', bytes, this.#exchange, this.#caller(), traced(settings, carrier))
      return this.#exchange.unpack((await call.next())!)
    } finally {
      requests.leave(bytes.length)
      call?.cancel()
    }
  }

  async *#traceChunks(start: Start): AsyncIterableIterator<Response> {
    let call: OutgoingCall | undefined
    let ending!: { resolve(): void; reject(error: unknown): void }
    const ended = traceCall(channels.request, { service: this.name, method: 'stream' }, async (carrier) => {
      call = start(carrier)
      await new Promise<void>((resolve, reject) => (ending = { resolve, reject }))
    })
    if (!call) return await ended
    try {
      yield* this.#chunks(() => call!)
    } catch (error) {
      ending.reject(error)
    } finally {
      // It throws what the chunks have thrown, if anything.
      ending.resolve()
      await ended
    }
  }

  async *#chunks(start: Start): AsyncIterableIterator<Response> {
    const call = start()
    try {
      for (let chunk; (chunk = await call.next());) yield this.#exchange.unpack(chunk)
    } finally {
      call.cancel()
    }
  }
}
