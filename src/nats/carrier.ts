// On NATS a carrier's entries are plain headers, where other clients put and look for `traceparent`.
import type { MsgHdrs } from '@nats-io/transport-node'
import { type Carrier, fitted, isCarriedName, sizeOf } from '../queue/carrier.js'

/** For the first line, and what the server adds as it copies a delayed task. */
const SERVER_ROOM = 1 << 10

/** Adds what fits of `carrier`, in the `room` that a message's body leaves for all its headers. */
export function carry(headers: MsgHdrs, carrier: Carrier, room: number): MsgHdrs {
  const taken = sizeOf(Object.fromEntries(headers.keys().map((name) => [name, headers.get(name)])))
  const entries = Object.entries(fitted(carrier, room - taken - SERVER_ROOM) ?? {})
  for (const [name, value] of entries) headers.set(name, value)
  return headers
}

/** The headers that are neither the server's nor ours. */
export function carrierIn(headers: MsgHdrs | undefined): Carrier | undefined {
  let found: Carrier | undefined
  for (const [name, values] of headers ?? []) if (isCarriedName(name)) (found ??= {})[name] = values.join(',')
  return found && fitted(found)
}
