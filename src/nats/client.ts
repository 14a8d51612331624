// The connection to NATS, and requests that outlast a change of leader.
import { setTimeout as sleep } from 'node:timers/promises'
import { type JetStreamManager, jetstreamManager } from '@nats-io/jetstream'
import {
  connect,
  type ConnectionOptions,
  headers as newHeaders,
  type MsgHdrs,
  type NatsConnection,
} from '@nats-io/transport-node'
import type { Connection, LinkState } from '../queue/monitor.js'
import { sparingWarn } from '../queue/warnings.js'
import { messageOf, RockeryError } from '../store/errors.js'
import type { NatsOptions } from './options.js'

/** Delays, and atomic batches with message ids. */
const OLDEST_SERVER = [2, 12, 1]
/** Of a server's `max_payload`, this much is left for headers. */
const HEADER_ROOM = 8 << 10
export const REQUEST_TIMEOUT = 2000
/** An election takes about five seconds, and one may follow another. */
const PATIENCE = 20_000

/** JetStream's own codes. */
export const NO_STREAM = 10_059
export const NO_CONSUMER = 10_014
export const WRONG_SEQUENCE = [10_071, 10_164]
export const DUPLICATE_IN_BATCH = 10_201
/** These pass by themselves: no leader yet, a peer that is away, a batch cut short, a duplicate still being stored. */
const PASSING = [10_005, 10_008, 10_009, 10_040, 10_118, 10_158, 10_176, 10_202, 10_210]

/** A refusal by JetStream, as the client library's errors and our own raw requests both give it. */
export const codeOf = (error: unknown): number => Number((error as { code?: unknown } | undefined)?.code)

export type Headers = Readonly<Record<string, string | undefined>>

export function toHeaders(values: Headers): MsgHdrs {
  const headers = newHeaders()
  for (const name in values) if (values[name] !== undefined) headers.set(name, values[name])
  return headers
}

export const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)

export class Client implements Connection {
  state: LinkState = 'up'
  /** The most that a body and its headers may take. */
  readonly maxPayload: number
  readonly maxBody: number
  readonly #watchers = new Set<(state: LinkState) => void>()
  readonly #pending = new Set<Promise<unknown>>()
  #isClosing = false
  readonly #warn = sparingWarn()

  private constructor(
    readonly nats: NatsConnection,
    readonly manager: JetStreamManager,
    readonly namespace: string,
    readonly replicas: number,
    maxPayload: number,
  ) {
    this.maxPayload = maxPayload
    this.maxBody = Math.max(maxPayload - HEADER_ROOM, maxPayload >> 1)
    void this.#follow()
  }

  static async open({ namespace = 'rockery', replicas, ...options }: NatsOptions): Promise<Client> {
    const settings = connectionOptions(options)
    const place = `NATS at ${[settings.servers].flat().join(', ')}`
    const nats = await connect(settings).catch((error) => {
      // Without a cause: the client's own errors may hold its options.
      throw new RockeryError('UNAVAILABLE', `Cannot connect to ${place}: ${messageOf(error) || 'no answer'}.`)
    })
    const { version = '0', jetstream, cluster, max_payload: maxPayload = 0 } = nats.info ?? {}
    const age = version
      .split(/\D/, 3)
      .map((part, index) => Number(part) - OLDEST_SERVER[index])
      .find((difference) => difference !== 0)
    if ((age ?? 0) < 0 || !jetstream) {
      await nats.close()
      const flaw = (age ?? 0) < 0 ? `is version ${version}` : 'has no JetStream'
      throw new RockeryError(
        'UNSUPPORTED',
        `${place} ${flaw}. Run nats-server ${OLDEST_SERVER.join('.')} or later, with --jetstream.`,
      )
    }
    const manager = await jetstreamManager(nats, { checkAPI: false, timeout: REQUEST_TIMEOUT })
    return new Client(nats, manager, namespace, replicas ?? (cluster ? 3 : 1), maxPayload)
  }

  watch(listener: (state: LinkState) => void): () => void {
    this.#watchers.add(listener)
    return () => void this.#watchers.delete(listener)
  }

  /** Does nothing while the connection is down. */
  send(subject: string, body: Uint8Array | string, options?: { reply?: string; headers?: MsgHdrs }): void {
    if (this.state === 'up' && !this.nats.isClosed()) this.nats.publish(subject, body, options)
  }

  /** Asks JetStream once, and gives its answer. */
  async ask<T>(subject: string, body: Uint8Array | string, headers?: MsgHdrs): Promise<T> {
    const { data } = await this.nats.request(subject, body, { headers, timeout: REQUEST_TIMEOUT })
    const answer = data.length > 0 ? JSON.parse(asBuffer(data).toString()) : {}
    if (answer.error) throw Object.assign(new Error(answer.error.description), { code: answer.error.err_code })
    return answer
  }

  /** Repeats `attempt`, which must be safe to repeat, for as long as it fails in a way that passes. */
  persist<T>(what: string, attempt: () => Promise<T>, onFailure?: (error: unknown) => void): Promise<T> {
    const result = this.#persist(what, attempt, onFailure)
    const forget = (): void => void this.#pending.delete(result)
    this.#pending.add(result)
    result.then(forget, forget)
    return result
  }

  /** Resolves once the requests made so far have ended. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#pending)
  }

  async close(): Promise<void> {
    this.#isClosing = true
    // Requests that were on their way when the connection was lost would wait for their time-out.
    if (this.state === 'down') await this.nats.close()
    while (this.#pending.size > 0) await this.settled()
    if (this.state === 'up')
      await Promise.race([this.nats.flush().catch(() => {}), sleep(REQUEST_TIMEOUT, undefined, { ref: false })])
    await this.nats.close()
  }

  async #persist<T>(what: string, attempt: () => Promise<T>, onFailure?: (error: unknown) => void): Promise<T> {
    for (let pause = 20, deadline = 0; ; pause = Math.min(pause * 2, 500)) {
      try {
        if (this.state === 'down') throw new Error('the connection is down')
        return await attempt()
      } catch (error) {
        if (error instanceof RockeryError) throw error
        const code = codeOf(error)
        const isRefusal = code > 10_000 && ![...PASSING, NO_STREAM, NO_CONSUMER].includes(code)
        if (isRefusal || /permission/i.test(messageOf(error)))
          throw new RockeryError('IO', `NATS refused to ${what}: ${messageOf(error)}.`)
        deadline ||= performance.now() + PATIENCE
        if (performance.now() > deadline || this.nats.isClosed() || (this.#isClosing && this.state === 'down')) {
          throw new RockeryError(
            'UNAVAILABLE',
            `Cannot ${what} on NATS: ${messageOf(error)}. It may have had its effect.`,
          )
        }
        onFailure?.(error)
        await sleep(pause)
      }
    }
  }

  async #follow(): Promise<void> {
    for await (const status of this.nats.status()) {
      const { type } = status
      // The server refuses a publish, a subscription or a reconnection to no caller, and would do so again and again.
      if (type === 'error' && !this.#isClosing) this.#warn(`NATS refused: ${messageOf(status.error)}`)
      const state = type === 'reconnect' ? 'up' : type === 'disconnect' || type === 'close' ? 'down' : this.state
      if (state === this.state) continue
      this.state = state
      if (!this.#isClosing) for (const watcher of this.#watchers) watcher(state)
    }
  }
}

/** The client ignores credentials in a URL, and would print them. It would also take `tls://` to a server in the clear. */
function connectionOptions({ servers = '127.0.0.1:4222', ...options }: NatsOptions): ConnectionOptions {
  let credentials = {}
  const bare = [servers].flat().map((server) => {
    const [, scheme = '', secret, address] = /^(\w+:\/\/)?(?:(.*)@)?(.*)$/s.exec(server)!
    const [user, ...pass] = (secret ?? '').split(':').map(decoded)
    if (secret) credentials = pass.length > 0 ? { user, pass: pass.join(':') } : { token: user }
    return scheme + address
  })
  const tls = bare.some((server) => /^tls:/i.test(server)) ? {} : undefined
  const defaults = { timeout: 5000, pingInterval: 2000, reconnectTimeWait: 250, ...(tls && { tls }) }
  const lasting = { maxReconnectAttempts: -1, ignoreAuthErrorAbort: true, noAsyncTraces: true }
  return { ...defaults, ...credentials, ...options, ...lasting, servers: bare } as ConnectionOptions
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}
