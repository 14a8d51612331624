// Publishing calls and handlers on `node:diagnostics_channel`.
//
// Each place asks `hasSubscribers` first, and keeps its closures out of that function: V8 would allocate what they capture
// on every call, whether or not anybody listens.
import { AsyncResource } from 'node:async_hooks'
import { type TracingChannel, tracingChannel } from 'node:diagnostics_channel'
import { show } from '../store/arguments.js'
import { type Carrier, fitted, MAX_CARRIER_SIZE } from './carrier.js'
import type { Trace, Traces } from './traces.js'
import { warn } from './warnings.js'

export type Channel<Message extends Trace> = TracingChannel<unknown, Message>
export type Fields<Message extends Trace> = Omit<Message, keyof Trace>

const named = <Name extends keyof Traces>(name: Name): Channel<Traces[Name]> => tracingChannel(name)

export const channels = {
  add: named('rockery:add'),
  task: named('rockery:task'),
  request: named('rockery:request'),
  serve: named('rockery:serve'),
  publish: named('rockery:publish'),
  message: named('rockery:message'),
}

/** The async context in which this module was loaded, which is no caller's. */
const outside = new AsyncResource('rockery')
let hasWarned = false

/** Publishes a call, and gives `work` what the subscribers of `start` have put in the carrier. */
export function traceCall<Message extends Trace, Result>(
  channel: Channel<Message>,
  fields: Fields<Message>,
  work: (carrier: Carrier | undefined) => Promise<Result>,
): Promise<Result> {
  const message = { ...fields, carrier: {} } as Message
  return trace(channel, message, () => work(carrierOf(message))) as Promise<Result>
}

/**
 * Publishes a handler, and gives or throws what `work` does. `failure` may tell of one that was not thrown.
 * A delivery often runs in the microtask of some unrelated call, so the handler leaves that async context behind.
 */
export function traceHandler<Message extends Trace>(
  channel: Channel<Message>,
  fields: Fields<Message>,
  carrier: Carrier | undefined,
  work: () => unknown,
  failure?: () => Error | undefined,
): unknown {
  const message = { ...fields, carrier: fitted(carrier) ?? {} } as Message
  // A resource of its own, or one handler's `enterWith` would reach the next.
  const scope = outside.runInAsyncScope(() => new AsyncResource('rockery'))
  return scope.runInAsyncScope(() => trace(channel, message, work, failure))
}

/** As `tracePromise`, except that work which gives no promise ends at once, and with the same events. */
function trace<Message extends Trace>(
  channel: Channel<Message>,
  message: Message,
  work: () => unknown,
  failure?: () => Error | undefined,
): unknown {
  const conclude = (outcome: 'result' | 'error', value: unknown): void => {
    // Unlike an assignment, it does not throw if a subscriber has frozen the message.
    Reflect.set(message, outcome, value)
    if (outcome === 'error') channel.error.publish(message)
    channel.asyncStart.publish(message)
    channel.asyncEnd.publish(message)
  }
  const succeed = (result: unknown): unknown => {
    const error = failure?.()
    conclude(error ? 'error' : 'result', error ?? result)
    return result
  }
  const fail = (error: unknown): never => {
    conclude('error', error)
    throw error
  }
  return channel.start.runStores(message, () => {
    let result: unknown
    try {
      result = work()
      if (Object(result) === result) result = Promise.resolve(result).then(succeed, fail)
    } catch (error) {
      channel.end.publish(message)
      return fail(error)
    }
    channel.end.publish(message)
    return result instanceof Promise ? result : succeed(result)
  })
}

function carrierOf(message: Trace): Carrier | undefined {
  try {
    return fitted(message.carrier, MAX_CARRIER_SIZE, (name) => warnOfLoss(`its entry ${show(name)}`))
  } catch {
    return void warnOfLoss('a carrier that cannot be read')
  }
}

/** Once, since the same subscriber will do the same to every call. */
function warnOfLoss(what: string): void {
  if (hasWarned) return
  hasWarned = true
  const advice = `A carrier holds ${MAX_CARRIER_SIZE >> 10} KiB of strings that are fit for HTTP headers.`
  warn(`A trace goes on without ${what}. ${advice}`)
}
