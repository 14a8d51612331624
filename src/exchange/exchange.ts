import { MAX_PAYLOAD_SIZE, pack, unpack } from '../queue/payloads.js'
import type { Scope } from '../queue/scope.js'
import type { Codec } from '../store/codecs.js'
import type { Bus } from './bus.js'

/** Options of {@link Messaging.service} and {@link Messaging.topic}. */
export interface ExchangeOptions<T = unknown> {
  /** How everything that the exchange carries becomes bytes. Default `msgpack()`. Both sides must agree. */
  codec?: Codec<never, T>
}

/** What the parts of one service or topic share. */
export class Exchange {
  constructor(
    readonly name: string,
    readonly bus: Bus,
    readonly scope: Scope,
    readonly codec: Codec<unknown>,
  ) {}

  pack(value: unknown, what: string): Buffer {
    return pack(this.codec, value, what, Math.min(this.bus.maxBody, MAX_PAYLOAD_SIZE))
  }

  unpack<T>(body: Buffer): T {
    return unpack(this.codec, body) as T
  }
}
