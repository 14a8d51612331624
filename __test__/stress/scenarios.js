// A scenario is a `*.scenario.js` here. Its `run({ seed, long, log })` throws on failure, and gives its figures to `log`.
import { readdirSync } from 'node:fs'

const SUFFIX = '.scenario.js'

export const names = readdirSync(new URL('.', import.meta.url))
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length))
  .toSorted()

export async function runScenario(name, options) {
  const { run } = await import(`./${name}${SUFFIX}`)
  await run(options)
}
