// Prints results as Markdown tables.
import { compare, judge, leadOf, rowsOf, spreadOf, thousands } from './results.js'
import { baselineTarget, LOOP_DELAY_UNDER, MEMORY_RIVAL, ROCKER } from './targets.js'

/** @import { Result, Run } from './types.js' */

const mebibytes = (/** @type {number | undefined} */ bytes) => (bytes ? (bytes / 2 ** 20).toFixed(0) : '')
const times = (/** @type {number | undefined} */ ratio) => (ratio ? `${ratio.toFixed(2)}x` : '')
const verdict = (/** @type {boolean} */ holds) => (holds ? 'yes' : 'NO')
/** @type {(row: Result[], name: string) => Result | undefined} */
const named = (row, name) => row.find(({ contender }) => contender === name)

/** @param {Run} run */
export function describeRun({ machine, settings, rounds }) {
  const { keys, tasks, seconds, cacheSize } = settings
  return `${machine.cpu}, ${machine.cores} cores, ${machine.platform}, Node ${machine.node}
Keys: ${keys}. Tasks: ${tasks}. Seconds: ${seconds}. Cache: ${mebibytes(cacheSize)} MiB. Rounds: ${rounds}.`
}

/**
 * @param {Result[]} results
 * @returns {string}
 */
export function format(results) {
  const of = (/** @type {string} */ name) => results.filter(({ suite }) => suite === name)
  const inNode = of('store').filter(({ role }) => role !== 'baseline')
  return [
    rates(inNode.filter(({ workload }) => workload !== 'load')),
    rates(of('queue')),
    targets(results),
    baseline(of('store')),
    memory(inNode),
    disk(inNode),
    latency(of('latency')),
    rates(of('messaging')),
    ...of('growth').map(growth),
    absences(results),
  ]
    .filter(Boolean)
    .join('\n\n')
}

/**
 * Gives nothing if there are no rows.
 * @param {string} caption
 * @param {string[]} header
 * @param {string[][]} rows
 */
function table(caption, header, rows) {
  if (rows.length === 0) return ''
  const widths = header.map((_, column) => Math.max(3, ...[header, ...rows].map((row) => row[column].length)))
  const lines = [header, widths.map((width) => '-'.repeat(width)), ...rows].map(
    (row) => `| ${row.map((text, column) => text.padEnd(widths[column])).join(' | ')} |`,
  )
  return `${caption}\n\n${lines.join('\n')}`
}

/** @param {Result[]} results */
const contendersIn = (results) => [...new Set(results.map(({ contender }) => contender))]

/** @param {Result[]} results Those of one suite. */
function rates(results) {
  const names = contendersIn(results)
  const lead = results.some(({ role }) => role === 'peer') ? ', and ours over the best or the named peer' : ''
  return table(
    `Thousand operations a second: median (lowest-highest)${lead}.`,
    [results[0]?.suite, ...names],
    rowsOf(results).map((row) => [row[0].title, ...names.map((name) => rate(named(row, name), row))]),
  )
}

/**
 * @param {Result | undefined} result
 * @param {Result[]} row
 */
function rate(result, row) {
  const spread = spreadOf(result)
  if (!result || !spread) return result?.error ? 'failed' : result?.lacks ? 'sits out' : ''
  const range = result.samples.length > 1 && `(${thousands(spread.min)}-${thousands(spread.max)})`
  const lead = leadOf(result, row)
  return [thousands(spread.median), range, times(lead?.ratio), lead && result.rival].filter(Boolean).join(' ')
}

/** @param {Result[]} results */
function targets(results) {
  return table(
    'Targets: our median over that of the best peer. Where lmdb has its own column, it is not counted as the best.',
    ['target', 'ratio', 'against', 'at least', 'holds', 'over lmdb'],
    judge(results).map(({ title, ratio, against, atLeast, holds, exceptedRatio }) => [
      title,
      times(ratio),
      against,
      `${atLeast}`,
      verdict(holds),
      times(exceptedRatio),
    ]),
  )
}

/** @param {Result[]} results */
function baseline(results) {
  const rows = rowsOf(results).flatMap((row) => {
    const [ours, alone] = [named(row, 'rockery'), row.find(({ role }) => role === 'baseline')]
    const share = ours && alone && ours.workload !== 'load' && compare(ours, [alone])
    if (!share) return []
    const { workloads, atLeast } = baselineTarget
    const aim = workloads.includes(ours.workload) ? [`${atLeast}`, verdict(share.ratio >= atLeast)] : ['', '']
    return [[ours.title, rate(ours, []), rate(alone, []), share.ratio.toFixed(2), ...aim]]
  })
  const header = ['store', 'rockery', 'rust', 'our share', 'at least', 'holds']
  return table('Beside RocksDB driven from Rust alone, in thousand operations a second.', header, rows)
}

/** @param {Result[]} results */
function memory(results) {
  const names = contendersIn(results)
  const rows = rowsOf(results).map((row) => {
    const peak = (/** @type {string} */ name) => spreadOf(named(row, name), (sample) => sample.peakMemory)?.median
    const [ours, theirs] = [peak('rockery'), peak(MEMORY_RIVAL)]
    return [row[0].title, ...names.map((name) => mebibytes(peak(name))), ours && theirs ? verdict(ours <= theirs) : '']
  })
  return table('Peak resident memory in MiB: median.', ['store', ...names, `within ${MEMORY_RIVAL}'s`], rows)
}

/** @param {Result[]} results */
function disk(results) {
  const loads = results.filter(({ workload, samples }) => workload === 'load' && samples.length > 0)
  const sizes = loads.map(({ samples }) => mebibytes(samples[0].diskSize))
  const rows = loads.length > 0 ? [[`${loads[0].samples[0].operations.toLocaleString('en')} keys`, ...sizes]] : []
  return table('Size on disk in MiB.', ['store', ...contendersIn(loads)], rows)
}

/** @param {Result[]} results */
function latency(results) {
  const rows = results.flatMap((result) => {
    const [p50, p99, max] = /** @type {const} */ (['p50', 'p99', 'max']).map((name) =>
      spreadOf(result, (sample) => sample.delays?.[name]),
    )
    if (!p50 || !p99 || !max) return []
    const range = result.samples.length > 1 ? ` (${p99.min.toFixed(2)}-${p99.max.toFixed(2)})` : ''
    const holds = result.workload.startsWith('loop-') ? verdict(p99.median < LOOP_DELAY_UNDER) : ''
    const figures = [p50.median.toFixed(2), p99.median.toFixed(2) + range, max.max.toFixed(1)]
    return [[result.title, result.contender, ...figures, holds]]
  })
  const header = ['latency', 'contender', 'p50', 'p99', 'longest', `p99 under ${LOOP_DELAY_UNDER}`]
  return table('Milliseconds: median (lowest-highest), and the longest of any round.', header, rows)
}

/** @param {Result} result */
function growth({ workload, title, samples }) {
  const events = workload === 'grow-events'
  const rows = (samples[0]?.stages ?? []).map((stage) => [
    stage.count.toLocaleString('en'),
    thousands(stage.writeRate),
    thousands(stage.readRate),
    stage.openTime.toFixed(0),
    mebibytes(stage.memory),
    mebibytes(stage.diskSize),
  ])
  if (!events && rows.length > 0) rows.push(['rocker, on other hardware', ROCKER.writes, ROCKER.reads, '', '', ''])
  const header = [title, ...(events ? ['add', 'drain'] : ['put', 'get']), 'reopen, ms', 'memory, MiB', 'disk, MiB']
  return table('Growth. Rates are thousand operations a second.', header, rows)
}

/** @param {Result[]} results */
function absences(results) {
  /** @type {Map<string, string[]>} */
  const workloadsBy = new Map()
  for (const { contender, workload, error, lacks } of results) {
    const note = error ? `${contender} failed: ${error}` : lacks && `${contender} sits out: ${lacks}`
    if (note) workloadsBy.set(note, [...(workloadsBy.get(note) ?? []), workload])
  }
  return [...workloadsBy].map(([note, workloads]) => `- ${note} (${workloads.join(', ')})`).join('\n')
}
