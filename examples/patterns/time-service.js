// Request-response: `node examples/patterns/time-service.js FOLDER`.
import { openMessaging } from 'rockery'

const messaging = await openMessaging({ path: process.argv[2] ?? './data' })
/** @type {import('rockery').Service<{ timeZone: string }, string>} */
const time = messaging.service('time')

/** @param {string} timeZone */
async function ask(timeZone) {
  try {
    console.log(`${timeZone}: ${await time.request({ timeZone }, { timeout: 5000 })}`)
  } catch (error) {
    const { code, message } = /** @type {import('rockery').RockeryError} */ (error)
    console.log(`${timeZone}: ${code}. ${message}`)
  }
}

await ask('Europe/Paris') // There is no server yet, so this fails at once.

await time.serve(({ timeZone }) => new Date().toLocaleTimeString('en-GB', { timeZone }))
await ask('Europe/Paris')
await ask('Asia/Tokyo')
await ask('Mars/Olympus') // The handler throws.

await messaging.close()
