// One trace from a request to the task that it leads to: `node examples/tracing/main.js FOLDER`.
import { trace } from '@opentelemetry/api'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import { openMessaging } from 'rockery'
import { contextManager, instrument } from './instrument.js'

// An application would export to its collector.
const exporter = new InMemorySpanExporter()
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register({ contextManager })
instrument()

const messaging = await openMessaging({ path: process.argv[2] ?? './data' })
const orders = messaging.service('orders')
const mail = messaging.queue('mail', { backoff: { initial: 10 } })

await orders.serve((order) => mail.add(order))
mail.work((task) => {
  if (task.attempt === 1) throw new Error('The mail server is busy.')
  trace.getTracer('shop').startSpan('send the receipt').end()
})

await orders.request({ item: 'fern' })
await mail.idle()
await messaging.close()

const spans = exporter.getFinishedSpans()
for (const root of spans.filter((span) => !span.parentSpanContext)) {
  console.log(`trace ${root.spanContext().traceId}`)
  print(root, '')
}

/**
 * @param {import('@opentelemetry/sdk-trace-node').ReadableSpan} span
 * @param {string} indent
 */
function print(span, indent) {
  const milliseconds = (span.duration[0] * 1e3 + span.duration[1] / 1e6).toFixed(1)
  console.log(`${indent}${span.name} (${milliseconds} ms)${span.status.message ? `: ${span.status.message}` : ''}`)
  for (const child of spans) {
    if (child.parentSpanContext?.spanId === span.spanContext().spanId) print(child, `${indent}  `)
  }
}
