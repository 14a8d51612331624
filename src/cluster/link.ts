import type { LinkState } from '../queue/monitor.js'
import { hasCode, type ErrorCode, RockeryError } from '../store/errors.js'
import { type Frame, malformed, NO_LISTENER, type Wire } from './wire.js'

/** How long a call waits for there to be an owner. A takeover needs a fraction of it. */
const PATIENCE = 5000
/** How long a close waits for an owner that says nothing. One that a handler blocks looks like one that is stopped. */
const LONGEST_SILENCE = 30_000
const TICK = 500
const SHORTEST_PAUSE = 20
const LONGEST_PAUSE = 250
const longer = (pause: number): number => Math.min(pause * 1.2, LONGEST_PAUSE)

/** Finds the owner, or becomes it. Fails with `UNAVAILABLE` or `LOCKED` if a later try may succeed. */
export type Connector = () => Promise<Wire>

/** Something that the owner keeps for this client, and that a new owner must be told of. */
interface Registration {
  /** The frame that makes it, after its name and id. */
  readonly name: string
  readonly fields: readonly unknown[]
  receive(frame: Frame): void
  lost?(): void
}

/** When a call that its owner did not answer goes to the next one. A lease means nothing to another owner. */
type Resend = 'always' | 'ifNotBegun' | 'never'

interface Call {
  readonly frame: Frame
  readonly resend: Resend
  /** When it began to wait for an owner. */
  since: number
  resolve(value: unknown): void
  reject(error: unknown): void
}

/** A client's connection to whoever owns the database. It reconnects by itself. */
export class Link {
  readonly watchers = new Set<(state: LinkState) => void>()
  readonly #connect: Connector
  readonly #place: string
  readonly #registrations = new Map<number, Registration>()
  readonly #calls = new Map<number, Call>()
  /** Keeps the process alive while there are calls, and ends those that have waited too long for an owner. */
  readonly #timer = setInterval(() => (this.#wire ? this.#countSilence() : this.#expire()), TICK).unref()
  /** How each close gives up, and after how much silence. */
  readonly #closes = new Map<() => void, number>()
  /** Counted in ticks, so that the time for which this thread is blocked is not held against the owner. */
  #silence = 0
  #wire: Wire | undefined
  #reconnecting: Promise<void> | undefined
  #failure: unknown
  #lastId = 0
  #isClosed = false
  #onDrained: (() => void) | undefined

  private constructor(connect: Connector, place: string) {
    this.#connect = connect
    this.#place = place
  }

  /** Tries for up to `patience`, for as long as the failure is one that may pass. */
  static async open(connect: Connector, place: string, patience: number): Promise<Link> {
    const link = new Link(connect, place)
    const deadline = performance.now() + patience
    for (let pause = SHORTEST_PAUSE; ; pause = longer(pause)) {
      try {
        await link.#attach(await connect())
        return link
      } catch (error) {
        const mayPass = hasCode(error, 'UNAVAILABLE') || hasCode(error, 'LOCKED')
        const left = deadline - performance.now()
        if (mayPass && left > 0) await new Promise((resolve) => setTimeout(resolve, Math.min(pause, left)))
        else {
          clearInterval(link.#timer)
          throw error
        }
      }
    }
  }

  get state(): LinkState {
    return this.#wire ? 'up' : 'down'
  }

  get isClosing(): boolean {
    return this.#isClosed || this.#onDrained !== undefined
  }

  /** Does nothing while there is no owner. */
  send(frame: Frame): void {
    this.#wire?.send(frame)
  }

  /** Gives its id. */
  register(registration: Registration): number {
    this.#registrations.set(++this.#lastId, registration)
    this.send([registration.name, this.#lastId, ...registration.fields])
    return this.#lastId
  }

  unregister(id: number): void {
    if (this.#registrations.delete(id)) this.send(['stop', id])
  }

  call<T>(method: string, args: readonly unknown[], resend: Resend, signal?: AbortSignal): Promise<T> {
    const id = ++this.#lastId
    const result = new Promise<T>((resolve, reject) => {
      if (this.#isClosed) throw new RockeryError('CLOSED', 'This messaging is closed. Call openMessaging again.')
      const call = { frame: ['call', id, method, ...args] as Frame, resend, since: 0, resolve, reject }
      if (this.#calls.set(id, call).size === 1) this.#timer.ref()
      this.#send(id, call)
    })
    if (!signal) return result
    const abort = (): void => {
      this.send(['stop', id])
      this.#take(id)?.reject(signal.reason)
    }
    signal.addEventListener('abort', abort)
    return result.finally(() => signal.removeEventListener('abort', abort))
  }

  /** Waits for a step of a close, which `giveUp` must end. That is called if the owner says nothing for `patience`. */
  async unlessSilent(step: Promise<unknown>, giveUp: () => void, patience = LONGEST_SILENCE): Promise<void> {
    this.#closes.set(giveUp, patience)
    await step.finally(() => this.#closes.delete(giveUp))
  }

  /** Waits for the calls under way. */
  async close(timeout = Infinity): Promise<void> {
    if (this.#calls.size > 0) {
      const drained = new Promise<void>((resolve) => (this.#onDrained = resolve))
      const why = 'its owner does not answer, and the call may yet have its effect'
      const giveUp = (): void => this.#calls.forEach((_, id) => this.#take(id)?.reject(this.#unavailable(why)))
      await this.unlessSilent(drained, giveUp, Math.min(Math.max(timeout, PATIENCE), LONGEST_SILENCE))
    }
    this.#isClosed = true
    this.#timer.ref()
    await this.#reconnecting
    clearInterval(this.#timer)
    this.#wire?.close()
  }

  #send(id: number, call: Call): void {
    if (!this.#wire) call.since = performance.now()
    try {
      this.send(call.frame)
    } catch (error) {
      this.#take(id)?.reject(error)
    }
  }

  #take(id: number): Call | undefined {
    const call = this.#calls.get(id)
    if (this.#calls.delete(id) && this.#calls.size === 0) {
      this.#timer.unref()
      this.#onDrained?.()
    }
    return call
  }

  /** Resolves once the owner has greeted. */
  #attach(wire: Wire): Promise<void> {
    let hasSaidBye = false
    return new Promise((resolve, reject) => {
      const unanswered = setTimeout(() => {
        // A late greeting must not displace the next connection.
        wire.listener = NO_LISTENER
        wire.close()
        reject(this.#unavailable('its owner does not answer'))
      }, PATIENCE)
      const receive = (frame: Frame): void => {
        if (frame[0] === 'ready') {
          clearTimeout(unanswered)
          this.#begin(wire)
          resolve()
        } else if (frame[0] === 'bye') hasSaidBye = true
        else this.#receive(frame)
      }
      const closed = (error: unknown): void => {
        clearTimeout(unanswered)
        if (this.#wire === wire) this.#lose(hasSaidBye)
        else reject(error instanceof RockeryError ? error : this.#unavailable('its owner went away'))
      }
      wire.listener = { receive, closed }
    })
  }

  #begin(wire: Wire): void {
    this.#wire = wire
    this.#silence = 0
    if (this.#isClosed) return
    for (const [id, { name, fields }] of this.#registrations) wire.send([name, id, ...fields])
    for (const [id, call] of this.#calls) this.#send(id, call)
    for (const watcher of this.watchers) watcher('up')
  }

  #receive(frame: Frame): void {
    const [name, id, first, second] = frame
    this.#silence = 0
    if (typeof id !== 'number') throw malformed('a frame has no id')
    if (name === 'reply') this.#take(id)?.resolve(first)
    else if (name === 'error') this.#take(id)?.reject(new RockeryError(first as ErrorCode, String(second)))
    else this.#registrations.get(id)?.receive(frame)
  }

  #lose(hasSaidBye: boolean): void {
    this.#wire = undefined
    if (this.#isClosed) return
    for (const [id, call] of this.#calls) {
      if (call.resend === 'always' || (call.resend === 'ifNotBegun' && hasSaidBye)) this.#send(id, call)
      else
        this.#take(id)?.reject(this.#unavailable('its owner went away during the call, which may have had its effect'))
    }
    for (const registration of this.#registrations.values()) registration.lost?.()
    for (const watcher of this.watchers) watcher('down')
    this.#reconnecting = this.#reconnect()
  }

  async #reconnect(): Promise<void> {
    for (let pause = SHORTEST_PAUSE; !this.#isClosed; pause = longer(pause)) {
      try {
        return await this.#attach(await this.#connect())
      } catch (error) {
        this.#failure = error
        await new Promise((resolve) => setTimeout(resolve, pause).unref())
      }
    }
  }

  #countSilence(): void {
    if (this.#closes.size === 0) return
    // An owner may have nothing to say while a handler runs, so it is asked. Any frame will do for an answer.
    if (this.#silence === 0) this.send(['call', ++this.#lastId, 'flush'])
    this.#silence += TICK
    for (const [giveUp, patience] of this.#closes) if (this.#silence > patience) giveUp()
  }

  #expire(): void {
    for (const [id, call] of this.#calls) {
      if (performance.now() - call.since < PATIENCE) continue
      this.#take(id)?.reject(this.#unavailable(`it has had no owner for ${PATIENCE / 1000} s`))
    }
  }

  #unavailable(why: string): RockeryError {
    return new RockeryError('UNAVAILABLE', `Cannot reach the queues of ${this.#place}: ${why}.`, {
      cause: this.#failure,
    })
  }
}
