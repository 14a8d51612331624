import { tracingChannel } from 'node:diagnostics_channel'

/** Subscribes to the channels `rockery:NAME` until the test ends. */
export function subscribe(t, names, handlers) {
  for (const channel of names.map((name) => tracingChannel(`rockery:${name}`))) {
    channel.subscribe(handlers)
    t.teardown(() => channel.unsubscribe(handlers))
  }
}

export const CALLS = ['add', 'request', 'publish']
export const HANDLERS = ['task', 'serve', 'message']
