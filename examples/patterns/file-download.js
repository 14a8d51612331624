// A chunked response: `node examples/patterns/file-download.js FOLDER [FILE]`.
import { createHash } from 'node:crypto'
import { createReadStream } from 'node:fs'
import { openMessaging } from 'rockery'

const [path = './data', file = process.execPath] = process.argv.slice(2)
const messaging = await openMessaging({ path })
/** @type {import('rockery').Service<string, Buffer>} */
const files = messaging.service('files')

// Any async iterable will do. It is read no faster than the caller takes the chunks.
await files.serve((name) => createReadStream(name))

const hash = createHash('sha256')
let [bytes, chunks] = [0, 0]
for await (const chunk of files.stream(file)) {
  hash.update(chunk)
  bytes += chunk.length
  chunks++
}
console.log(`${bytes} bytes in ${chunks} chunks, SHA-256 ${hash.digest('hex')}`)

await messaging.close()
