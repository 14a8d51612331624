// One call, from its start until its caller has taken the last of it.
import type { Carrier } from '../queue/carrier.js'
import { Alarm, systemClock } from '../queue/clock.js'
import { errorOf, failureOf } from '../queue/failure.js'
import { show } from '../store/arguments.js'
import { RockeryError } from '../store/errors.js'
import { overdue } from '../store/pacing.js'
import type { Message } from './bus.js'
import type { Caller, Outgoing } from './caller.js'
import type { Exchange } from './exchange.js'
import { decodeFailure, encodeFailure } from './protocol.js'

export const DEFAULT_TIMEOUT = 30_000
/** A reader that keeps up acknowledges this many chunks at once. */
const CHUNKS_PER_CREDIT = 8

export interface CallSettings {
  timeout?: number
  signal?: AbortSignal
  answer?: (question: never) => unknown
}

/** What a call has beside them while it is traced. */
export interface TracedSettings extends CallSettings {
  carrier?: Carrier
}

export class OutgoingCall implements Outgoing {
  readonly #exchange: Exchange
  readonly #caller: Caller
  readonly #settings: TracedSettings
  readonly #patience = new Alarm(systemClock, 'monotonic', () => this.#timeOut())
  readonly #bodies: Buffer[] = []
  #received = 0
  #uncredited = 0
  /** Set once nothing more will come. */
  #ending: { error?: unknown; hasFailed: boolean } | undefined
  #wake: (() => void) | undefined

  constructor(
    readonly kind: 'request' | 'stream',
    readonly body: Buffer,
    exchange: Exchange,
    caller: Caller,
    settings: TracedSettings,
  ) {
    this.#exchange = exchange
    this.#caller = caller
    this.#settings = settings
    exchange.scope.assertNotClosed()
    settings.signal?.throwIfAborted()
    settings.signal?.addEventListener('abort', this.#abort)
    caller.start(this)
  }

  get carrier(): Carrier | undefined {
    return this.#settings.carrier
  }

  /** The response or the next chunk, or `undefined` at the end. The time-out runs only while this waits. */
  async next(): Promise<Buffer | undefined> {
    if (this.#bodies.length === 0 && !this.#ending) {
      this.#credit()
      this.#patience.set(systemClock.monotonic() + (this.#settings.timeout ?? DEFAULT_TIMEOUT))
      await new Promise<void>((resolve) => (this.#wake = resolve))
      this.#patience.clear()
    }
    const body = this.#bodies.shift()
    if (!body && this.#ending?.hasFailed) {
      // A call can fail without any I/O, and a loop that retries it must let a server start or the bus return.
      await overdue(4)
      throw this.#ending.error
    }
    if (++this.#uncredited >= CHUNKS_PER_CREDIT) this.#credit()
    return body
  }

  /** The caller wants no more. `reason` is for the handler's signal. */
  cancel(reason: 'CANCELLED' | 'TIMEOUT' = 'CANCELLED'): void {
    this.#settings.signal?.removeEventListener('abort', this.#abort)
    this.#caller.tell(this, { kind: 'cancel', reason })
    this.#caller.forget(this)
  }

  receive({ headers: { kind, number } = {}, body }: Message): void {
    const subject = (): string => `The service ${show(this.#exchange.name)}`
    if (kind === 'question') return queueMicrotask(() => void this.#answer(number, body))
    if (kind === 'failure') return this.#end(true, errorOf(`${subject()} failed`, decodeFailure(body)))
    if (kind === 'closed')
      return this.#end(true, new RockeryError('UNAVAILABLE', `${subject()} was closed or cut off during the call.`))
    if ((kind === 'chunk' || kind === 'end') && Number(number) !== this.#received++) {
      this.cancel()
      return this.#end(true, new RockeryError('UNAVAILABLE', `${subject()} sent a chunk that was lost on the way.`))
    }
    if (kind === 'chunk' || kind === 'response') this.#bodies.push(body)
    if (kind === 'chunk') this.#wake?.()
    else if (kind === 'response' || kind === 'end') this.#end(false)
  }

  fail(error: unknown): void {
    this.#end(true, error)
  }

  #end(hasFailed: boolean, error?: unknown): void {
    this.#caller.forget(this)
    this.#ending ??= { hasFailed, error }
    this.#wake?.()
  }

  #credit(): void {
    if (this.#uncredited > 0) this.#caller.tell(this, { kind: 'credit', count: String(this.#uncredited) })
    this.#uncredited = 0
  }

  readonly #abort = (): void => {
    this.cancel()
    this.#bodies.length = 0
    this.#ending = undefined
    this.#end(true, this.#settings.signal?.reason)
  }

  #timeOut(): void {
    const { timeout = DEFAULT_TIMEOUT } = this.#settings
    this.cancel('TIMEOUT')
    const message = `The service ${show(this.#exchange.name)} did not answer within ${timeout} ms. Raise timeout, or add servers.`
    this.#end(true, new RockeryError('TIMEOUT', message))
  }

  async #answer(number: string, question: Buffer): Promise<void> {
    try {
      const { answer } = this.#settings
      if (!answer) throw new RockeryError('UNSUPPORTED', 'The caller takes no questions: it gave no answer function.')
      const body = this.#exchange.pack(await answer(this.#exchange.unpack<never>(question)), 'answer')
      this.#caller.tell(this, { kind: 'answer', number }, body)
    } catch (error) {
      this.#caller.tell(this, { kind: 'refusal', number }, encodeFailure(failureOf(error)))
    }
  }
}
