// The real SDK, with the example's instrumentation.
import { EventEmitter, once } from 'node:events'
import { trace } from '@opentelemetry/api'
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'
import { contextManager, instrument } from '../../examples/tracing/instrument.js'

const events = new EventEmitter()
const started = new Map()
const processor = {
  onStart: (span) => started.set(span.spanContext().spanId, span),
  onEnd: () => events.emit('end'),
}
new NodeTracerProvider({ spanProcessors: [processor] }).register({ contextManager })
instrument()

/** Runs `work` in a span of the application's own. */
export const within = (name, work) =>
  trace.getTracer('test').startActiveSpan(name, (span) => Promise.resolve(work()).finally(() => span.end()))

/** The names from the root of a span's trace down to it. By default it is the active one. */
export function lineage(span = trace.getActiveSpan()) {
  const { traceId, spanId } = span.parentSpanContext ?? {}
  if (!spanId) return span.name
  const parent = started.get(spanId)
  const isOneTrace = traceId === span.spanContext().traceId && traceId === (parent?.spanContext().traceId ?? traceId)
  return `${isOneTrace ? (parent ? lineage(parent) : spanId) : 'another trace'} > ${span.name}`
}

/** Gives the span of this lineage once it has ended. */
export async function ended(wanted) {
  for (;;) {
    const span = [...started.values()].find((it) => it.ended && lineage(it) === wanted)
    if (span) return span
    await once(events, 'end')
  }
}

export const forgetSpans = () => started.clear()
