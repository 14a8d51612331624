// One call, from the server's side.
import { Readable } from 'node:stream'
import { errorOf, failureOf } from '../queue/failure.js'
import { channels, traceHandler } from '../queue/tracing.js'
import { RockeryError } from '../store/errors.js'
import { overdue } from '../store/pacing.js'
import type { Message } from './bus.js'
import type { Exchange } from './exchange.js'
import { decodeFailure, encodeFailure, say } from './protocol.js'

/** What a service's handler is given beside the request. */
export interface Call<Question = unknown, Answer = unknown> {
  /** Aborts when the caller has timed out, cancelled or gone, or the server has stopped waiting for the handler. */
  readonly signal: AbortSignal
  /** Asks the caller, whose `answer` function replies. Fails with `REMOTE` if that throws or is missing. */
  ask(question: Question): Promise<Answer>
}

/** Gives the response to a request, or an async iterable of chunks. */
export type ServiceHandler<Request = unknown, Response = unknown, Question = unknown, Answer = unknown> = (
  request: Request,
  call: Call<Question, Answer>,
) => Response | AsyncIterable<Response> | PromiseLike<Response | AsyncIterable<Response>>

/** A stream waits while this much of it has not been taken by its reader. */
const WINDOW_CHUNKS = 32
const WINDOW_BYTES = 1 << 20

const endedError = (): RockeryError => new RockeryError('CLOSED', 'The call has ended. Ask before the handler returns.')

export class IncomingCall {
  readonly #exchange: Exchange
  readonly #request: Message
  #controller: AbortController | undefined
  #aborted: RockeryError | undefined
  #questions: Map<string, { resolve(body: Buffer): void; reject(error: unknown): void }> | undefined
  #asked = 0
  /** The sizes of the chunks that are on their way. */
  #untaken: number[] = []
  #onCredit: (() => void) | undefined
  /** Set while the handler's chunks have not come to their end. */
  #source: { chunks: AsyncIterable<unknown>; iterator: AsyncIterator<unknown> } | undefined
  #hasEnded = false

  constructor(
    readonly address: string,
    request: Message,
    exchange: Exchange,
  ) {
    this.#request = request
    this.#exchange = exchange
  }

  /** Whether it comes from a plain NATS client, which knows only a request and its response. */
  get isPlain(): boolean {
    return !this.#request.headers?.kind
  }

  /** Never rejects. */
  async run(handler: ServiceHandler): Promise<void> {
    const signal = (): AbortSignal => this.#signal()
    const call: Call = {
      get signal() {
        return signal()
      },
      ask: (question) => {
        const answer = this.#ask(question)
        // A caller that leaves fails every question at once, also those that the handler has yet to await.
        answer.catch(() => {})
        return answer
      },
    }
    try {
      // Not within the bus's delivery, and not for ever without the event loop.
      await overdue(4)
      if (this.#aborted) return
      if (channels.serve.hasSubscribers) await this.#trace(handler, call)
      else {
        const streaming = this.#respond(await handler(this.#exchange.unpack(this.#request.body), call))
        if (streaming) await streaming
      }
    } catch (error) {
      this.say({ kind: 'failure' }, encodeFailure(failureOf(error)))
    }
    this.#hasEnded = true
    for (const { reject } of this.#questions?.values() ?? []) reject(endedError())
    if (this.#source) void this.#release()
  }

  /** Takes what the caller says after its request. */
  receive({ headers: { kind, number, count } = {}, body }: Message): void {
    if (kind === 'credit') {
      this.#untaken.splice(0, Number(count))
      return this.#onCredit?.()
    }
    const question = this.#questions?.get(number)
    this.#questions?.delete(number)
    if (kind === 'answer') question?.resolve(body)
    else question?.reject(errorOf('The caller could not answer', decodeFailure(body)))
  }

  abort(reason: RockeryError): void {
    this.#aborted ??= reason
    for (const { reject } of this.#questions?.values() ?? []) reject(reason)
    this.#onCredit?.()
    // Both run the user's code.
    queueMicrotask(() => {
      this.#controller?.abort(reason)
      void this.#release()
    })
  }

  say(headers: Record<string, string>, body?: Buffer): void {
    if (!this.#aborted) say(this.#exchange.bus, this.address, headers, body)
  }

  #trace(handler: ServiceHandler, call: Call): unknown {
    const { headers, body, carrier } = this.#request
    const method = headers?.kind === 'stream' ? 'stream' : 'request'
    return traceHandler(channels.serve, { service: this.#exchange.name, method }, carrier, async () => {
      const result = await handler(this.#exchange.unpack(body), call)
      return this.#respond(result) ?? result
    })
  }

  /** Gives a promise only for chunks. */
  #respond(result: unknown): Promise<void> | undefined {
    if (typeof result === 'object' && result !== null && Symbol.asyncIterator in result)
      return this.#stream(result as AsyncIterable<unknown>)
    return void this.say({ kind: 'response' }, this.#exchange.pack(result, 'response'))
  }

  #signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#aborted) this.#controller.abort(this.#aborted)
    return this.#controller.signal
  }

  async #ask(question: unknown): Promise<unknown> {
    if (this.#aborted || this.#hasEnded) throw this.#aborted ?? endedError()
    if (this.isPlain) throw new RockeryError('UNSUPPORTED', 'A plain NATS client takes no questions.')
    const number = String(++this.#asked)
    this.say({ kind: 'question', number }, this.#exchange.pack(question, 'question'))
    const answer = new Promise<Buffer>((resolve, reject) =>
      (this.#questions ??= new Map()).set(number, { resolve, reject }),
    )
    return this.#exchange.unpack(await answer)
  }

  async #stream(chunks: AsyncIterable<unknown>): Promise<void> {
    const iterator = chunks[Symbol.asyncIterator]()
    this.#source = { chunks, iterator }
    if (this.#request.headers?.kind !== 'stream') {
      throw new RockeryError('INVALID_ARGUMENT', 'The handler answers in chunks. Call it with stream, not request.')
    }
    for (let number = 0; !this.#aborted; number++) {
      const { done, value } = await iterator.next()
      if (done) {
        this.#source = undefined
        return this.say({ kind: 'end', number: String(number) })
      }
      const body = this.#exchange.pack(value, 'chunk')
      this.say({ kind: 'chunk', number: String(number) }, body)
      this.#untaken.push(body.length)
      await overdue(4)
      while (!this.#aborted && this.#isWindowFull) await new Promise<void>((resolve) => (this.#onCredit = resolve))
    }
  }

  /** Closes the source of the chunks, even if it has not begun or is waiting for its next. */
  async #release(): Promise<void> {
    const { chunks, iterator } = this.#source ?? {}
    this.#source = undefined
    try {
      // A Readable's own iterator does nothing in either case.
      if (chunks instanceof Readable) chunks.on('error', () => {}).destroy()
      await iterator?.return?.()
    } catch {
      // The call has had its outcome, so there is nobody to tell.
    }
  }

  get #isWindowFull(): boolean {
    const untaken = this.#untaken
    return (
      untaken.length >= WINDOW_CHUNKS ||
      (untaken.length > 1 && untaken.reduce((sum, size) => sum + size) >= WINDOW_BYTES)
    )
  }
}
