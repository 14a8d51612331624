// `npm run bench`. The method is in docs/benchmark-method.md.
import { mkdirSync, writeFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { join } from 'node:path'
import { drawCharts } from './charts/index.js'
import { parseOptions, usage } from './options.js'
import { versionOf } from './peers.js'
import { describeRun, format } from './report.js'
import { merge } from './results.js'
import { runCells } from './runner.js'

/** @import { Run } from './types.js' */

/**
 * @param {ReturnType<typeof parseOptions>} options
 * @returns {Promise<Run>}
 */
async function run({ cells, settings, rounds, dir, json }) {
  // An interrupted run removes its databases, and reports what it has.
  const interruption = new AbortController()
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interruption.abort())
  await runCells(cells, { settings, rounds, dir, signal: interruption.signal })

  const machine = {
    cpu: cpus()[0]?.model,
    cores: availableParallelism(),
    memory: totalmem(),
    platform: `${process.platform}-${process.arch}`,
    node: process.version,
  }
  const ran = cells.flatMap(({ contender, result }) => (result.samples.length > 0 && contender.package) || [])
  const versions = Object.fromEntries(ran.map((name) => [name, versionOf(name)]))
  const results = cells.map(({ result }) => result)
  const record = { date: new Date().toISOString(), machine, settings, rounds, versions, results }
  if (json) writeFileSync(json, `${JSON.stringify(record, null, 2)}\n`)

  // A peer that cannot run is reported. One of ours that cannot is a failure.
  if (interruption.signal.aborted) process.exitCode = 130
  else if (results.some(({ error, role }) => error && role === 'ours')) process.exitCode = 1
  return record
}

let options
try {
  options = parseOptions(process.argv.slice(2))
} catch (error) {
  console.error(`${/** @type {Error} */ (error).message}\n\n${usage}`)
  process.exit(2)
}
if (options.help) {
  console.log(usage)
  process.exit()
}

const runs = options.saved ?? [await run(options)]
const results = options.saved ? merge(runs) : runs[0].results
console.log(['', ...new Set(runs.map(describeRun)), format(results)].join('\n\n').slice(1))
if (options.charts) {
  mkdirSync(options.charts, { recursive: true })
  for (const [name, svg] of drawCharts(results)) writeFileSync(join(options.charts, name), svg)
}
