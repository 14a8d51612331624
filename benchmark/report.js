// Turns samples into medians and ratios, and those into Markdown tables.

/** @import { Cell } from './types.js' */
/** @typedef {ReturnType<typeof summarize>[number]} Result */

/** @param {number} rate */
export const thousands = (rate) => (rate / 1000).toFixed(rate < 10_000 ? 1 : 0)

/** @param {Cell} cell */
function rateOf({ samples, error }) {
  if (error || samples.length === 0) return undefined
  const rates = samples.map((sample) => sample.rate).toSorted((a, b) => a - b)
  const median = (rates[(rates.length - 1) >> 1] + rates[rates.length >> 1]) / 2
  return { median, min: rates[0], max: rates[rates.length - 1] }
}

/**
 * Each of our own results gets `ratio`: its median over that of its rival, or else of the best peer, on the same workload.
 * @param {Cell[]} cells
 */
export function summarize(cells) {
  return cells.map((cell) => {
    const { workload, contender, samples, error } = cell
    const peers = cells.filter((other) => other.workload === workload && other.contender.package)
    const { rival } = contender
    const measured = rival ? peers.filter((peer) => peer.contender.name === rival) : peers
    const best = Math.max(0, ...measured.map((peer) => rateOf(peer)?.median ?? 0))
    const rate = rateOf(cell)
    const ratio = rate && best > 0 && !contender.package ? rate.median / best : undefined
    const { name, title } = workload
    return {
      suite: contender.suite,
      workload: name,
      title,
      contender: contender.name,
      rate,
      ratio,
      rival,
      samples,
      error,
    }
  })
}

/**
 * @param {Result[]} results
 * @returns {string}
 */
export function format(results) {
  const tables = distinct(results, 'suite').map((suite) => table(results.filter((result) => result.suite === suite)))
  const failures = results
    .filter((result) => result.error)
    .map((result) => `${result.contender} failed: ${result.error}`)
  const legend =
    'Thousand operations a second: median (lowest-highest), and ours as a multiple of the best or the named peer.'
  return [legend, ...tables, ...new Set(failures)].join('\n\n')
}

/** @param {Result[]} results Those of one suite, in the same order of contenders for each workload. */
function table(results) {
  const header = [results[0].suite, ...distinct(results, 'contender')]
  const rows = distinct(results, 'title').map((title) => [
    title,
    ...results.filter((result) => result.title === title).map(figure),
  ])
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((row) => row[column].length)))
  return [header, widths.map((width) => '-'.repeat(width)), ...rows]
    .map((row) => `| ${row.map((text, column) => text.padEnd(widths[column])).join(' | ')} |`)
    .join('\n')
}

/** @param {Result} result */
function figure({ rate, ratio, rival, samples, error }) {
  if (!rate) return error ? 'failed' : ''
  const spread = samples.length > 1 ? ` (${thousands(rate.min)}-${thousands(rate.max)})` : ''
  const multiple = ratio ? ` ${ratio.toFixed(2)}x${rival ? ` ${rival}` : ''}` : ''
  return `${thousands(rate.median)}${spread}${multiple}`
}

/**
 * @param {Result[]} results
 * @param {'suite' | 'contender' | 'title'} field
 */
function distinct(results, field) {
  return [...new Set(results.map((result) => result[field]))]
}
