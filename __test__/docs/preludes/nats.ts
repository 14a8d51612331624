import * as nats from '@nats-io/transport-node'
import { json, open, openMessaging, utf8 } from 'rockery'

export { json, openMessaging }

export const servers = process.env.NATS_URL!
export const db = await open('./data', { keys: utf8, values: json() })
export const messaging = await openMessaging({ nats: { servers, namespace: 'shop' } })
export const order = { item: 'fern' }

/** A plain client gives a request one second, which is too little on a busy machine. */
export async function connect(options: nats.NodeConnectionOptions) {
  const client = await nats.connect(options)
  const request = client.request.bind(client)
  client.request = (subject, payload) => request(subject, payload, { timeout: 60_000 })
  return client
}
