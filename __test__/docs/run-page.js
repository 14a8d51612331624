// Runs the modules that the arguments name, in order, and then the `verify` of the page's prelude.
import { pathToFileURL } from 'node:url'

const load = (name) => import(pathToFileURL(name).href)

const { signal, verify } = await load('prelude.js')
for (const name of process.argv.slice(2)) {
  try {
    await load(name)
  } catch (error) {
    // A block that would run for ever is stopped by its prelude's signal.
    if (!signal?.aborted || error !== signal.reason) throw error
  }
}
await verify?.()
// Blocks leave workers and servers running, as an application would.
process.stdout.write('', () => process.exit())
