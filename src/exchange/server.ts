import { Alarm, keepAlive, systemClock } from '../queue/clock.js'
import { type CloseOptions, closeRules } from '../queue/options.js'
import { checkedOptions } from '../store/arguments.js'
import { RockeryError } from '../store/errors.js'
import { flushToClose, type Message, NOBODY } from './bus.js'
import type { Exchange } from './exchange.js'
import { IncomingCall, type ServiceHandler } from './incoming.js'
import { DEFAULT_TIMEOUT } from './outgoing.js'
import { Pinger, say } from './protocol.js'
import { lastWord, newInbox, serviceSubject } from './subjects.js'

/** Our callers hold their own surplus, but plain NATS clients send what they like. */
const MOST_WAITING = 10_000

const callerOf = (address: string): string => address.split('.')[1]

/** Runs a handler on the calls of a service. It keeps the process alive until it is closed. */
export class Server {
  readonly #exchange: Exchange
  readonly #handler: ServiceHandler
  readonly #prefetch: number
  readonly #inbox = newInbox()
  /** Both by the caller's address. */
  readonly #running = new Map<string, IncomingCall>()
  readonly #waiting = new Map<string, IncomingCall>()
  readonly #pinger = new Pinger(() => this.#ping())
  readonly #patience = new Alarm(systemClock, 'monotonic', () => this.#giveUp())
  readonly #leaveService: (() => void)[]
  readonly #leaveBus: (() => void)[]
  /** The addresses of the calls that ended with the connection. */
  #lost: string[] = []
  #onIdle: (() => void) | undefined
  #closed: Promise<void> | undefined

  /** @internal */
  constructor(exchange: Exchange, handler: ServiceHandler, prefetch: number) {
    const { bus, scope } = exchange
    const subject = serviceSubject(exchange.name)
    this.#exchange = exchange
    this.#handler = handler
    this.#prefetch = prefetch
    this.#leaveBus = [
      keepAlive(),
      bus.subscribe({ pattern: `${this.#inbox}.*`, receive: (message) => this.#receive(message) }),
      bus.watch((state) => (state === 'up' ? this.#resume() : this.#suspend())),
    ]
    this.#leaveService = [
      bus.subscribe({
        pattern: subject,
        group: 'servers',
        receive: ({ reply, body, carrier }) => this.#accept({ subject, reply, body, carrier }),
      }),
      bus.subscribe({ pattern: `${subject}.who`, receive: ({ reply }) => this.#announce(reply) }),
    ]
    scope.workers.add(this)
    this.#announce()
  }

  /**
   * Stops taking calls and lets the running ones end, for `timeout` at most: by default 30 seconds. Then their signals
   * abort and their callers get `UNAVAILABLE`. A handler must not await the close of its own server.
   */
  async close(options?: CloseOptions): Promise<void> {
    const { timeout = DEFAULT_TIMEOUT } = checkedOptions('close', options, closeRules)
    if (this.#exchange.scope.workers.has(this)) this.#patience.set(systemClock.monotonic() + timeout)
    await (this.#closed ??= this.#drain())
  }

  /** Closes the server at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close()
  }

  async #drain(): Promise<void> {
    const { bus, scope, name } = this.#exchange
    for (const leave of this.#leaveService) leave()
    say(bus, `${serviceSubject(name)}.news`, { kind: 'gone', id: lastWord(this.#inbox) })
    for (const call of this.#waiting.values()) call.say({ kind: 'busy', leaving: '1' })
    this.#waiting.clear()
    if (this.#running.size > 0) await new Promise<void>((resolve) => (this.#onIdle = resolve))
    this.#patience.clear()
    for (const leave of this.#leaveBus) leave()
    // Calls that were on their way arrive meanwhile, and are handed back.
    await flushToClose(bus)
    scope.workers.delete(this)
  }

  #suspend(): void {
    this.#lost = [...this.#running.keys(), ...this.#waiting.keys()]
    this.#abortAll(() => true, 'The connection was lost.')
  }

  /** A caller that stayed connected may not have noticed the gap, and would wait until its time-out. */
  #resume(): void {
    for (const address of this.#lost.splice(0)) say(this.#exchange.bus, address, { kind: 'closed' })
    this.#announce()
  }

  #announce(to = `${serviceSubject(this.#exchange.name)}.news`): void {
    if (this.#closed) return
    const [prefetch, room] = [String(this.#prefetch), String(this.#prefetch - this.#running.size)]
    say(this.#exchange.bus, to, { kind: 'here', id: lastWord(this.#inbox), prefetch, room })
  }

  /** Another server has `room`, so that many of the waiting calls go back to their callers, who will find it. */
  #handBack(room: number): void {
    for (const call of this.#waiting.values()) {
      if (call.isPlain) continue
      if (!(room-- > 0)) return
      this.#waiting.delete(call.address)
      call.say({ kind: 'busy' })
    }
  }

  #receive(message: Message): void {
    const { kind, call: address, reason, id, room } = message.headers ?? {}
    if (kind === 'request' || kind === 'stream') return this.#accept(message)
    if (kind === 'here') return id === lastWord(this.#inbox) ? undefined : this.#handBack(Number(room))
    if (kind === NOBODY) {
      const caller = lastWord(message.subject)
      return this.#abortAll((call) => callerOf(call.address) === caller, 'The caller has gone away.')
    }
    const call = this.#running.get(address) ?? this.#waiting.get(address)
    if (kind !== 'cancel') return call?.receive(message)
    const error =
      reason === 'TIMEOUT'
        ? new RockeryError(reason, 'The caller has timed out.')
        : new RockeryError('CANCELLED', 'The caller has cancelled.')
    if (call) this.#abort(call, error)
  }

  #accept(request: Message): void {
    if (!request.reply) return
    const call = new IncomingCall(request.reply, request, this.#exchange)
    if (this.#closed) call.say({ kind: 'busy', leaving: '1' })
    else if (this.#running.size < this.#prefetch) this.#start(call)
    else if (request.headers ? request.headers.wait === '1' : this.#waiting.size < MOST_WAITING)
      this.#waiting.set(call.address, call)
    else call.say({ kind: 'busy' })
  }

  #start(call: IncomingCall): void {
    this.#running.set(call.address, call)
    this.#pinger.hasWork = true
    void call.run(this.#handler).then(() => this.#end(call))
  }

  #end(call: IncomingCall): void {
    if (this.#running.get(call.address) !== call) return
    this.#running.delete(call.address)
    const next = this.#waiting.values().next().value
    if (next && this.#waiting.delete(next.address)) return this.#start(next)
    if (this.#running.size > 0) return
    this.#pinger.hasWork = false
    this.#onIdle?.()
  }

  /** Frees the call's slot, whether or not its handler heeds the signal. */
  #abort(call: IncomingCall, reason: RockeryError): void {
    call.abort(reason)
    this.#waiting.delete(call.address)
    this.#end(call)
  }

  #abortAll(isMeant: (call: IncomingCall) => boolean, message: string): void {
    const calls = [...this.#waiting.values(), ...this.#running.values()].filter(isMeant)
    for (const call of calls) this.#abort(call, new RockeryError('UNAVAILABLE', message))
  }

  #giveUp(): void {
    for (const call of this.#running.values()) {
      call.say({ kind: 'closed' })
      this.#abort(call, new RockeryError('CLOSED', 'The server was closed before the call ended.'))
    }
  }

  #ping(): void {
    const { bus, name } = this.#exchange
    if (this.#waiting.size > 0)
      say(bus, `${serviceSubject(name)}.who`, { kind: 'who' }, undefined, `${this.#inbox}.who`)
    const addresses = [...this.#running.keys(), ...this.#waiting.keys()].filter((address) =>
      address.startsWith('inbox.'),
    )
    for (const caller of new Set(addresses.map(callerOf))) {
      say(bus, `inbox.${caller}.ping`, { kind: 'ping' }, undefined, `${this.#inbox}.${caller}`)
    }
  }
}
