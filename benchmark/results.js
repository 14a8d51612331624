// Turns samples into medians, ratios and verdicts.
import { rateTargets } from './targets.js'
import { workloads } from './workloads/index.js'

/** @import { Result, Run, Sample } from './types.js' */

/** @param {number} rate */
export const thousands = (rate) => (rate / 1000).toFixed(rate < 10_000 ? 1 : 0)

/**
 * Gives nothing for a contender that failed, even if only in one round.
 * @param {Result | undefined} result
 * @param {(sample: Sample) => number | undefined} [figure]
 */
export function spreadOf(result, figure = (sample) => sample.rate) {
  const all = result && !result.error ? result.samples.flatMap((sample) => figure(sample) ?? []) : []
  if (all.length === 0) return undefined
  all.sort((a, b) => a - b)
  return { median: (all[(all.length - 1) >> 1] + all[all.length >> 1]) / 2, min: all[0], max: all[all.length - 1] }
}

/**
 * The results of each workload.
 * @param {Result[]} results
 */
export function rowsOf(results) {
  const names = new Set(results.map(({ workload }) => workload))
  return [...names].map((name) => results.filter(({ workload }) => workload === name))
}

/**
 * Its median rate over that of the fastest of `others` that ran.
 * @param {Result} result
 * @param {Result[]} others
 */
export function compare(result, others) {
  const rateOf = (/** @type {Result} */ one) => spreadOf(one)?.median ?? 0
  const [best] = others.filter(rateOf).toSorted((a, b) => rateOf(b) - rateOf(a))
  if (!best || !rateOf(result)) return undefined
  return { ratio: rateOf(result) / rateOf(best), against: best.contender, ours: rateOf(result), theirs: rateOf(best) }
}

/**
 * One of ours against its rival, or else against the best peer in its row.
 * @param {Result} result
 * @param {Result[]} row
 */
export function leadOf(result, row) {
  const peers = row.filter(({ role, contender }) => role === 'peer' && contender === (result.rival ?? contender))
  return result.role === 'ours' ? compare(result, peers) : undefined
}

/**
 * The targets for which our contender and at least one peer ran.
 * @param {Result[]} results
 */
export function judge(results) {
  return rateTargets.flatMap((target) => {
    const row = results.filter(({ workload }) => workload === target.workload)
    const result = row.find(({ contender }) => contender === target.contender)
    const counted = row.filter(({ role, contender }) => role === 'peer' && contender !== target.except)
    const lead = result && compare(result, counted)
    if (!result || !lead) return []
    const title = result.contender === 'rockery-fsync' ? `${result.title}, ours with fsync` : result.title
    const excepted = compare(
      result,
      row.filter(({ contender }) => contender === target.except),
    )
    return { ...target, ...lead, title, exceptedRatio: excepted?.ratio, holds: lead.ratio >= target.atLeast }
  })
}

/**
 * Takes each workload's whole row from the last run that has it, so that no ratio is between two runs.
 * @param {Run[]} runs
 */
export function merge(runs) {
  return workloads.flatMap(({ name }) => {
    const rows = runs.map(({ results }) => results.filter(({ workload }) => workload === name))
    return rows.findLast((row) => row.some(({ samples, error }) => samples.length > 0 || error)) ?? []
  })
}
