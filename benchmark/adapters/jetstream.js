// The client that Rockery itself uses, from the checkout's own packages, so that both have the same version.
import { AckPolicy, jetstreamManager, RetentionPolicy } from '@nats-io/jetstream'
import { connect } from '@nats-io/transport-node'

/** @type {import('../types.js').Open<import('../types.js').Queue>} */
export async function open(servers) {
  const nats = await connect({ servers, noAsyncTraces: true })
  const manager = await jetstreamManager(nats)
  const client = manager.jetstream()
  await manager.streams.add({ name: 'tasks', subjects: ['tasks'], retention: RetentionPolicy.Workqueue })
  await manager.consumers.add('tasks', { durable_name: 'workers', ack_policy: AckPolicy.Explicit })
  const consumer = await client.consumers.get('tasks', 'workers')
  return {
    add: (data) => client.publish('tasks', data),
    addMany: (datas) => Promise.all(datas.map((data) => client.publish('tasks', data))),
    drain: (count, concurrency, handle) =>
      new Promise((resolve, reject) => {
        /** @param {import('@nats-io/jetstream').JsMsg} message */
        function callback(message) {
          handle(message.string())
          if (--count > 0) message.ack()
          else message.ackAck().then(() => resolve(), reject)
        }
        consumer.consume({ max_messages: concurrency, callback }).catch(reject)
      }),
    work: (handle) =>
      consumer.consume({
        callback(message) {
          handle(message.string())
          message.ack()
        },
      }),
    waiting: async () => (await consumer.info()).num_pending,
    close: () => nats.close(),
  }
}
