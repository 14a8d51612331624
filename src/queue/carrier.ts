// The trace context that goes from a caller to its handler. It is a guest: what cannot be carried is left behind, and
// never fails the task or the call.

/**
 * Trace context, such as W3C's `traceparent`, `tracestate` and `baggage`. Names are those of HTTP headers, and arrive in
 * lower case. Values are text without control characters. Up to 16 KiB is carried, the smallest entries first.
 */
export type Carrier = Record<string, string>

/** Twice what W3C allows for baggage. */
export const MAX_CARRIER_SIZE = 16 << 10
/** What an entry takes beside its name and value, as a header or as JSON. */
const ENTRY_SIZE = 6

/** On NATS the entries are headers, so they must be fit for that and not pass for the server's or ours. */
export const isCarriedName = (name: string): boolean => /^(?!nats-|rockery-)[a-z\d][\w.-]*$/i.test(name)

const isCarried = (entry: [string, unknown]): entry is [string, string] =>
  isCarriedName(entry[0]) && typeof entry[1] === 'string' && !/[\p{Cc}\p{Cs}]/u.test(entry[1].replaceAll('\t', ''))

const sizeOfEntry = ([name, value]: [string, string]): number => name.length + Buffer.byteLength(value) + ENTRY_SIZE

export const sizeOf = (carrier: Carrier | undefined): number =>
  carrier ? Object.entries(carrier).reduce((size, entry) => size + sizeOfEntry(entry), 0) : 0

/**
 * A copy of what can be carried of `given` in `room` bytes, or `undefined` if nothing. The smallest entries go first, so
 * that baggage never pushes out the ids. `onLoss` is told the name of each of the others.
 */
export function fitted(given: unknown, room = MAX_CARRIER_SIZE, onLoss?: (name: string) => void): Carrier | undefined {
  if (typeof given !== 'object' || given === null) return undefined
  const entries = Object.entries(given).filter((entry) => isCarried(entry) || onLoss?.(entry[0]))
  let carrier: Carrier | undefined
  for (const entry of entries.sort((a, b) => sizeOfEntry(a) - sizeOfEntry(b))) {
    if ((room -= sizeOfEntry(entry)) >= 0) (carrier ??= {})[entry[0].toLowerCase()] = entry[1].trim()
    else onLoss?.(entry[0])
  }
  return carrier
}
