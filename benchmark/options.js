// The benchmark's command line.
import { readFileSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname } from 'node:path'
import { parseArgs } from 'node:util'
import { contenders } from './contenders.js'
import { workloads } from './workloads/index.js'

/** @import { Cell, Contender, Listed, Run } from './types.js' */

const FULL = { keys: 1e6, tasks: 100_000, events: 50e6, values: 10e6, seconds: 2, rounds: 3, cache: 256 }
const QUICK = { keys: 50_000, tasks: 5000, events: 250_000, values: 50_000, seconds: 0.25, rounds: 1, cache: 256 }

const suites = [...new Set(workloads.map(({ suite }) => suite))]
const contenderNames = [...new Set(contenders.map(({ name }) => name))]
const namesIn = (/** @type {string} */ suite) => workloads.filter((one) => one.suite === suite).map(({ name }) => name)
const defaults = (/** @type {keyof typeof FULL} */ name) => `default ${FULL[name]}, quick ${QUICK[name]}`

export const usage = `Usage: npm run bench -- [SUITE or WORKLOAD...] [OPTIONS]

${suites.map((suite) => `  ${suite.padEnd(15)}${namesIn(suite).join(', ')}`).join('\n')}

  --only A,B     ${contenderNames.join(', ')}
  --quick        small sizes: everything in about two minutes
  --keys N       in the store: ${defaults('keys')}
  --tasks N      in the queue: ${defaults('tasks')}
  --events N     for grow-events: ${defaults('events')}
  --values N     for grow-values: ${defaults('values')}
  --seconds N    the longest timed phase, or 2.5 times that for a fill: ${defaults('seconds')}
  --rounds N     ${defaults('rounds')}
  --cache MIB    every contender's cache, default ${FULL.cache}
  --dir FOLDER   where the databases go, default ${tmpdir()}
  --json FILE    also write every sample there
  --charts DIR   also draw SVG charts there
  --from A,B     run nothing, and report these JSON files; a later file's rows replace an earlier one's`

/**
 * Throws an error for the user if the arguments are wrong.
 * @param {string[]} args
 */
export function parseOptions(args) {
  const text = /** @type {const} */ ({ type: 'string' })
  const flag = /** @type {const} */ ({ type: 'boolean' })
  const sizes = { keys: text, tasks: text, events: text, values: text, seconds: text, rounds: text, cache: text }
  const options = { ...sizes, only: text, dir: text, json: text, charts: text, from: text, quick: flag, help: flag }
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true })

  /** @param {keyof typeof FULL} name */
  function size(name) {
    const value = Number(values[name] ?? (values.quick ? QUICK : FULL)[name])
    const whole = name !== 'seconds'
    if (value > 0 && (whole ? Number.isSafeInteger(value) : Number.isFinite(value))) return value
    throw new Error(`--${name} must be a ${whole ? 'whole ' : ''}number above 0, not "${values[name]}".`)
  }

  const { help, json, charts, dir = tmpdir() } = values
  for (const folder of [dir, dirname(json ?? '.'), dirname(charts ?? '.')]) {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`There is no folder ${folder}.`)
  }
  if (
    values.from &&
    (positionals.length > 0 || Object.keys(values).some((name) => !['from', 'charts'].includes(name)))
  ) {
    throw new Error('--from runs nothing, so it goes only with --charts.')
  }
  const saved = values.from?.split(',').map(readRun)
  const cells = chooseCells(positionals, values.only?.split(',') ?? contenderNames)
  const settings = {
    keys: size('keys'),
    tasks: size('tasks'),
    events: size('events'),
    values: size('values'),
    seconds: size('seconds'),
    cacheSize: size('cache') * 2 ** 20,
  }
  return { help, json, charts, saved, dir, cells, settings, rounds: size('rounds') }
}

/**
 * @param {string} file
 * @returns {Run}
 */
function readRun(file) {
  try {
    const run = JSON.parse(readFileSync(file, 'utf8'))
    if (run?.results?.[0]?.role && run.machine && run.settings) return run
    throw new Error('--json did not write it')
  } catch (error) {
    throw new Error(`Cannot read ${file}: ${/** @type {Error} */ (error).message}.`, { cause: error })
  }
}

/**
 * @param {string[]} wanted Workloads and suites; none means all.
 * @param {string[]} only
 * @returns {Cell[]}
 */
function chooseCells(wanted, only) {
  const known = [...suites, ...workloads.map(({ name }) => name)]
  for (const name of wanted) if (!known.includes(name)) throw new Error(`There is no workload "${name}".`)
  for (const name of only) if (!contenderNames.includes(name)) throw new Error(`There is no contender "${name}".`)
  const all = workloads.flatMap((workload) =>
    contenders.filter((one) => only.includes(one.name) && meet(workload, one)).map((one) => cellOf(workload, one)),
  )
  const chosen = all.filter(
    ({ workload }) => wanted.length === 0 || wanted.includes(workload.suite) || wanted.includes(workload.name),
  )
  if (chosen.length === 0) throw new Error('None of those contenders runs those workloads.')
  const readers = chosen
    .filter(({ workload, result }) => workload.loaded && !result.lacks)
    .map((cell) => cell.contender)
  return all.filter(
    (cell) => chosen.includes(cell) || (cell.workload.name === 'load' && readers.includes(cell.contender)),
  )
}

/** @type {(workload: Listed, contender: Contender) => boolean} */
const meet = (workload, contender) =>
  workload.kind === contender.kind &&
  (workload.only?.includes(contender.name) ?? true) &&
  (contender.only?.includes(workload.name) ?? true)

/** @type {(workload: Listed, contender: Contender) => Cell} */
function cellOf(workload, contender) {
  const { suite, name, title } = workload
  const { role, rival, lacks } = contender
  const result = { suite, workload: name, title, contender: contender.name, role, rival, lacks: lacks?.[name] }
  return { workload, contender, result: { ...result, samples: [] } }
}
