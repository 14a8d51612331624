// `npm run bench`. The method is in docs/benchmarks.md.
import { writeFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { parseOptions, usage } from './options.js'
import { versionOf } from './peers.js'
import { format, summarize } from './report.js'
import { runCells } from './runner.js'

let options
try {
  options = parseOptions(process.argv.slice(2))
} catch (error) {
  console.error(`${/** @type {Error} */ (error).message}\n\n${usage}`)
  process.exit(2)
}
const { help, json, cells, ...plan } = options
if (help) {
  console.log(usage)
  process.exit()
}

// An interrupted run removes its database, and reports what it has.
const interruption = new AbortController()
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort())
await runCells(cells, { ...plan, signal: interruption.signal })

const results = summarize(cells)
const machine = {
  cpu: cpus()[0]?.model,
  cores: availableParallelism(),
  memory: totalmem(),
  platform: `${process.platform}-${process.arch}`,
  node: process.version,
}
const { keys, tasks, cacheSize } = plan.settings
console.log(`\n${machine.cpu}, ${machine.cores} cores, ${machine.platform}, Node ${machine.node}`)
console.log(`Keys: ${keys}. Tasks: ${tasks}. Cache: ${cacheSize / 2 ** 20} MiB. Rounds: ${plan.rounds}.`)
console.log(format(results))

if (json) {
  const ran = cells.flatMap(({ contender, samples }) => (samples.length > 0 && contender.package) || [])
  const versions = Object.fromEntries(ran.map((name) => [name, versionOf(name)]))
  writeFileSync(json, `${JSON.stringify({ date: new Date(), machine, ...plan, versions, results }, null, 2)}\n`)
}

// A peer that cannot run is reported. One of ours that cannot is a failure.
if (interruption.signal.aborted) process.exitCode = 130
else if (cells.some((cell) => cell.error && !cell.contender.package)) process.exitCode = 1
