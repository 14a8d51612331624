// The benchmark's command line.
import { statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname } from 'node:path'
import { parseArgs } from 'node:util'
import { contenders } from './contenders.js'
import { suites } from './workloads/index.js'

const FULL = { keys: 1_000_000, tasks: 100_000, rounds: 3, cache: 256 }
const QUICK = { ...FULL, keys: 50_000, tasks: 10_000 }

const workloads = Object.entries(suites).flatMap(([suite, list]) =>
  list.map(({ name, title }) => ({ suite, name, title })),
)
const workloadNames = [...Object.keys(suites), ...workloads.map(({ name }) => name)]
const contenderNames = [...new Set(contenders.map(({ name }) => name))]

export const usage = `Usage: npm run bench -- [WORKLOAD...] [OPTIONS]

  WORKLOAD      ${workloadNames.join(', ')}
  --only A,B    ${contenderNames.join(', ')}
  --quick       ${QUICK.keys} keys and ${QUICK.tasks} tasks
  --keys N      default ${FULL.keys}
  --tasks N     default ${FULL.tasks}
  --rounds N    default ${FULL.rounds}
  --cache MIB   every contender's cache, default ${FULL.cache}
  --dir FOLDER  where the databases go, default ${tmpdir()}
  --json FILE   also write every sample there`

/**
 * Throws an error for the user if the arguments are wrong.
 * @param {string[]} args
 */
export function parseOptions(args) {
  const text = /** @type {const} */ ({ type: 'string' })
  const flag = /** @type {const} */ ({ type: 'boolean' })
  const sizes = { keys: text, tasks: text, rounds: text, cache: text }
  const options = { ...sizes, only: text, dir: text, json: text, quick: flag, help: flag }
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true })

  /** @param {keyof typeof FULL} name */
  function size(name) {
    const value = Number(values[name] ?? (values.quick ? QUICK : FULL)[name])
    if (Number.isSafeInteger(value) && value > 0) return value
    throw new Error(`--${name} must be a whole number above 0, not "${values[name]}".`)
  }

  const { help, json, dir = tmpdir() } = values
  for (const folder of [dir, dirname(json ?? '.')]) {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`There is no folder ${folder}.`)
  }
  const cells = chooseCells(positionals, values.only?.split(',') ?? contenderNames)
  const settings = { keys: size('keys'), tasks: size('tasks'), cacheSize: size('cache') * 2 ** 20 }
  return { help, json, dir, cells, settings, rounds: size('rounds') }
}

/**
 * @param {string[]} wanted Workloads and suites; none means all.
 * @param {string[]} only
 * @returns {import('./types.js').Cell[]}
 */
function chooseCells(wanted, only) {
  for (const name of wanted) if (!workloadNames.includes(name)) throw new Error(`There is no workload "${name}".`)
  for (const name of only) if (!contenderNames.includes(name)) throw new Error(`There is no contender "${name}".`)
  const cells = workloads
    .filter(({ suite, name }) => wanted.length === 0 || wanted.includes(suite) || wanted.includes(name))
    .flatMap((workload) =>
      contenders
        .filter(({ suite, name }) => suite === workload.suite && only.includes(name))
        .map((contender) => ({ workload, contender, samples: [] })),
    )
  if (cells.length === 0) throw new Error('None of those contenders runs those workloads.')
  return cells
}
