// OpenTelemetry spans for Rockery's calls and handlers. Copy this file into your application.
import { AsyncLocalStorage } from 'node:async_hooks'
import { tracingChannel } from 'node:diagnostics_channel'
import { context, propagation, ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'

/** @import { Attributes, Context, Span } from '@opentelemetry/api' */
/** @import { Traces } from 'rockery' */

/** @type {AsyncLocalStorage<Context>} Binding it to a channel is what makes a span active within a handler. */
const store = new AsyncLocalStorage()

/** The SDK's own context manager does not give out its store, so this one keeps the context in ours. */
class ContextManager extends AsyncLocalStorageContextManager {
  /** @override */
  active() {
    return store.getStore() ?? ROOT_CONTEXT
  }

  /** @override @type {AsyncLocalStorageContextManager['with']} */
  with = (active, work, self, ...args) => store.run(active, () => Reflect.apply(work, self, args))

  /** @override @param {Context} active */
  attach(active) {
    /** @type {Context | undefined} */
    let previous = this.active()
    store.enterWith(active)
    return {
      dispose() {
        if (previous) store.enterWith(previous)
        previous = undefined
      },
    }
  }

  /** @override */
  disable() {
    store.disable()
    return this
  }
}

/** Give it to the SDK, in place of its own. */
export const contextManager = new ContextManager()

/** Makes a span of each add, request, publish and handler. Gives the function that stops it. */
export function instrument() {
  const probe = ROOT_CONTEXT.setValue(Symbol('probe'), true)
  if (store.run(probe, () => context.active()) !== probe) {
    throw new Error('Register the contextManager of this file with OpenTelemetry before calling instrument.')
  }

  const stops = [
    follow('rockery:add', SpanKind.PRODUCER, ({ queue, method, count }) => {
      return [method, queue, { 'messaging.batch.message_count': method === 'addMany' ? count : undefined }]
    }),
    follow('rockery:task', SpanKind.CONSUMER, ({ queue, id, attempt }) => {
      return ['process', queue, { 'messaging.message.id': id, 'rockery.attempt': attempt }]
    }),
    follow('rockery:request', SpanKind.CLIENT, ({ service, method }) => [method, service]),
    follow('rockery:serve', SpanKind.SERVER, ({ service }) => ['serve', service]),
    follow('rockery:publish', SpanKind.PRODUCER, ({ topic, key }) => ['publish', topic, { 'rockery.key': key }]),
    follow('rockery:message', SpanKind.CONSUMER, ({ topic, key, durable, attempt }) => {
      const attributes = { 'messaging.destination.subscription.name': durable, 'rockery.attempt': attempt }
      return ['receive', topic, { ...attributes, 'rockery.key': key }]
    }),
  ]
  return () => stops.forEach((stop) => stop())
}

/**
 * @template {keyof Traces} Name
 * @param {Name} name
 * @param {SpanKind} kind
 * @param {(message: Traces[Name]) => [operation: string, destination: string, attributes?: Attributes]} describe
 */
function follow(name, kind, describe) {
  /** @type {import('node:diagnostics_channel').TracingChannel<Context, Traces[Name]>} */
  const channel = tracingChannel(name)
  const tracer = trace.getTracer('rockery')
  const isHandler = kind === SpanKind.CONSUMER || kind === SpanKind.SERVER
  /** @type {WeakMap<object, Span>} */
  const spans = new WeakMap()

  /** Gives the context in which the call or the handler runs. @param {Traces[Name]} message */
  function start(message) {
    const [operation, destination, more] = describe(message)
    const attributes = {
      'messaging.system': 'rockery',
      'messaging.operation.name': operation,
      'messaging.destination.name': destination,
      ...more,
    }
    const parent = isHandler ? propagation.extract(ROOT_CONTEXT, message.carrier) : context.active()
    const span = tracer.startSpan(`${operation} ${destination}`, { kind, attributes }, parent)
    const active = trace.setSpan(parent, span)
    spans.set(message, span)
    if (!isHandler) propagation.inject(active, message.carrier)
    return active
  }

  /** @param {unknown} given */
  function end(given) {
    const message = /** @type {Traces[Name]} */ (given)
    const span = spans.get(message)
    if ('error' in message) {
      const error = message.error instanceof Error ? message.error : undefined
      if (error) span?.recordException(error)
      span?.setStatus({ code: SpanStatusCode.ERROR, message: error?.message })
    }
    span?.end()
  }

  channel.start.bindStore(store, start)
  channel.asyncEnd.subscribe(end)
  return () => {
    channel.start.unbindStore(store)
    channel.asyncEnd.unsubscribe(end)
  }
}
