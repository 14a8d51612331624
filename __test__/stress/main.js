// npm run stress -- [scenario…] [--seed N] [--short]
import { randomInt } from 'node:crypto'
import { parseArgs } from 'node:util'
import { names, runScenario } from './scenarios.js'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seed: { type: 'string' }, short: { type: 'boolean' } },
})
const seed = Number(values.seed ?? randomInt(2 ** 31))
if (!Number.isSafeInteger(seed) || positionals.some((name) => !names.includes(name))) {
  console.error(`Usage: npm run stress -- [${names.join('|')}…] [--seed N] [--short]`)
  process.exit(2)
}

console.log(`Seed ${seed}`)
for (const name of positionals.length > 0 ? positionals : names) {
  const start = performance.now()
  try {
    await runScenario(name, { seed, long: !values.short, log: (line) => console.log(`${name}: ${line}`) })
    console.log(`${name}: passed in ${Math.round((performance.now() - start) / 1000)} s`)
  } catch (error) {
    console.error(error)
    console.error(
      `${name}: FAILED. To repeat: npm run stress -- ${name} --seed ${seed}${values.short ? ' --short' : ''}`,
    )
    process.exitCode = 1
  }
}
