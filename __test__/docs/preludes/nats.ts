import { json, open, openMessaging, utf8 } from 'rockery'

export { connect } from '@nats-io/transport-node'
export { json, openMessaging }

export const servers = process.env.NATS_URL!
export const db = await open('./data', { keys: utf8, values: json() })
export const messaging = await openMessaging({ nats: { servers, namespace: 'shop' } })
export const order = { item: 'fern' }
