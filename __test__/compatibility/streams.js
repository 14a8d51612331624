// The streams of a NATS server as JSON, through a plain client. Unlike the server's files, that suits any version of it.
import { jetstreamManager } from '@nats-io/jetstream'
import { connect, headers as newHeaders } from '@nats-io/transport-node'

const STREAM = ['name', 'subjects', 'retention', 'allow_rollup_hdrs', 'allow_msg_schedules', 'allow_atomic', 'metadata']
const CONSUMER = ['durable_name', 'filter_subject', 'ack_policy', 'ack_wait', 'max_ack_pending', 'max_waiting']
/** What the server adds, and what only guards a write. */
const PASSING = /^(_nats\.|Nats-Expected-|Nats-Batch-)/

const pick = (object, names) => Object.fromEntries(names.map((name) => [name, object[name]]))
const lasting = (entries) => Object.fromEntries([...entries].filter(([name]) => !PASSING.test(name)))

export async function readStreams(servers) {
  const nats = await connect({ servers })
  const { streams, consumers } = await jetstreamManager(nats)
  const found = []
  for await (const { config } of streams.list()) {
    const messages = []
    const from = (seq) => streams.getMessage(config.name, { seq, next_by_subj: '>' })
    for (let message, seq = 1; (message = await from(seq)); seq = message.seq + 1) {
      const headers = lasting(message.header.keys().map((name) => [name, message.header.get(name)]))
      messages.push({ subject: message.subject, headers, body: Buffer.from(message.data).toString('base64') })
    }
    found.push({
      config: { ...pick(config, STREAM), metadata: lasting(Object.entries(config.metadata)) },
      consumers: (await consumers.list(config.name).next()).map((consumer) => pick(consumer.config, CONSUMER)),
      messages,
    })
  }
  await nats.close()
  return found
}

export async function writeStreams(servers, found) {
  const nats = await connect({ servers })
  const manager = await jetstreamManager(nats, { timeout: 60_000 })
  for (const { config, consumers, messages } of found) {
    await manager.streams.add(config)
    await Promise.all(consumers.map((consumer) => manager.consumers.add(config.name, consumer)))
    for (const message of messages) {
      const headers = newHeaders()
      for (const name in message.headers) headers.set(name, message.headers[name])
      await manager.jetstream().publish(message.subject, Buffer.from(message.body, 'base64'), { headers })
    }
  }
  await nats.close()
}
