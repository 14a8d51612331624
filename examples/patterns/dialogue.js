// A response with requests of its own: `node examples/patterns/dialogue.js FOLDER`.
import { openMessaging } from 'rockery'

const messaging = await openMessaging({ path: process.argv[2] ?? './data' })
/** @type {import('rockery').Service<string, string, string, string>} Request, response, question and answer. */
const shop = messaging.service('shop')

await shop.serve(async (plant, call) => {
  const size = await call.ask(`What size of ${plant}?`)
  const town = await call.ask('Where to?')
  return `A ${size} ${plant} is on its way to ${town}.`
})

const answers = ['small', 'Leeds']
const receipt = await shop.request('fern', {
  answer(question) {
    const answer = answers.shift() ?? 'no idea'
    console.log(question, answer)
    return answer
  },
})
console.log(receipt)

await messaging.close()
