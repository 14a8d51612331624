// Publish-subscribe: `node examples/patterns/price-feed.js FOLDER`.
import { EventEmitter, once } from 'node:events'
import { openMessaging } from 'rockery'

const messaging = await openMessaging({ path: process.argv[2] ?? './data' })
/** @type {import('rockery').Topic<number>} */
const prices = messaging.topic('prices')
const feed = { 'eur.usd': 1.08, 'gbp.usd': 1.27, 'eur.gbp': 0.85, 'usd.jpy': 151 }

// `publish` does not wait for handlers, so this program counts their calls to know when it is done.
const progress = new EventEmitter()
const done = once(progress, 'done')
let expected = 8

/**
 * @param {string} name
 * @returns {import('rockery').TopicHandler<number>}
 */
function printAs(name) {
  return (price, { key }) => {
    console.log(`${name}: ${key} ${price}`)
    if (--expected === 0) progress.emit('done')
  }
}

await prices.subscribe('eur.*', printAs('euro desk'))
await prices.subscribe('*.usd', printAs('dollar desk'))
// The members of a group share the messages.
await prices.subscribe('>', printAs('archive 1'), { group: 'archive' })
await prices.subscribe('>', printAs('archive 2'), { group: 'archive' })

for (const [key, price] of Object.entries(feed)) await prices.publish(key, price)

await done
await messaging.close()
