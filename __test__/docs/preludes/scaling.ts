import { openMessaging } from 'rockery'

export const messaging = await openMessaging({ nats: { servers: process.env.NATS_URL!, namespace: 'scaling' } })
export const event = { customer: 'ada' }
export const hash = (text: string) => text.length
