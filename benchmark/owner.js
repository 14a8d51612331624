// Owns the database that `rockery-socket` connects to, until it is stopped or the runner is gone.
import { open, openMessaging } from '../dist/index.js'

const [folder, cacheSize] = process.argv.slice(2)
await openMessaging({ db: await open(folder, { cacheSize: Number(cacheSize) }) })
process.stdin.resume()
console.log('Ready')
