// What a deployment provides for services and topics: messages that are delivered at most once, and in order from each
// publisher. It has the semantics of core NATS, so that each pattern is written once.
import type { Carrier } from '../queue/carrier.js'
import type { Connection } from '../queue/monitor.js'

export interface Message {
  /** Words parted by dots. `subjects.ts` makes them. */
  readonly subject: string
  /** Where an answer goes. If no subscription matches, the bus itself answers there with the kind `nobody`. */
  readonly reply?: string
  /** Short ASCII values, never a user's text. A plain NATS client's message has none. */
  readonly headers?: Readonly<Record<string, string>>
  /** Nobody changes it, so receivers may share it. */
  readonly body: Buffer
  /** The sender's trace context. The bus leaves out what it has no room for. */
  readonly carrier?: Carrier
}

export const NOBODY = 'nobody'

export interface Receiver {
  /** Its first two words are literal. Of the others, `*` is any one and a last `>` is one or more. */
  readonly pattern: string
  /** Of the matching receivers with the same group, one gets each message. */
  readonly group?: string
  /** Must neither throw nor run a user's code. */
  receive(message: Message): void
  /** Allows the bus to drop messages when this receiver's process lags, and is told how many. */
  dropped?(count: number): void
}

export interface Bus extends Connection {
  /** The largest body, in bytes. */
  readonly maxBody: number
  /** Does nothing while the bus is down. */
  publish(message: Message): void
  /** Holds across reconnections. Gives the function that ends it, after which messages on their way still arrive. */
  subscribe(receiver: Receiver): () => void
  /** Resolves once the earlier subscriptions are in force and the earlier messages on their way. `undefined` is at once. */
  flush(): Promise<void> | undefined
}

/** A flush that never fails. A bus that is down has none to wait for: it catches up when it is back. */
export function flushIfUp(bus: Bus): Promise<void> | undefined {
  return bus.state === 'up' ? bus.flush()?.catch(() => {}) : undefined
}

const CLOSING_PATIENCE = 2000

/** The same for a close, which a bus that has stopped answering must not hold up. What was sent still goes in order. */
export async function flushToClose(bus: Bus): Promise<void> {
  const flushed = flushIfUp(bus)
  let timer: NodeJS.Timeout | undefined
  if (flushed) await Promise.race([flushed, new Promise((resolve) => (timer = setTimeout(resolve, CLOSING_PATIENCE)))])
  clearTimeout(timer)
}
