// Many publishers and one collector: `node examples/patterns/log-collector.js FOLDER`.
import { openMessaging } from 'rockery'

const messaging = await openMessaging({ path: process.argv[2] ?? './data' })
/** @type {import('rockery').Topic<string>} */
const logs = messaging.topic('logs')

const collect = () => logs.subscribe('>', (line, { key }) => console.log(`[${key}] ${line}`), { durable: 'collector' })

// Messages are kept from the first subscription on, so the collector starts before the publishers.
const collector = await collect()
const [{ queue }] = await logs.durables()
await logs.publish('web.info', 'listening')
await logs.publish('mail.info', 'connected')
await queue.idle()
await collector.close()

await logs.publish('web.error', 'out of ferns')
await logs.publish('mail.info', 'apology sent')
console.log(`The collector is away, and ${(await queue.counts()).ready} lines wait.`)

await collect()
await queue.idle()
await messaging.close()
