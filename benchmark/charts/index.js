// Which charts there are, and what goes in each.
import { leadOf, rowsOf, spreadOf } from '../results.js'
import { barChart } from './bars.js'
import { growthChart } from './growth.js'

/** @import { Result } from '../types.js' */

const HEADLINE = ['put', 'put-concurrent', 'batch', 'scan', 'get-hot', 'get', 'add', 'add-many', 'drain']
const CAPTION = 'Thousand operations a second; longer is better. A bar is the median, and a line spans the rounds.'

/**
 * Gives each file's name and text. A chart for which nothing ran is left out.
 * @param {Result[]} results
 * @returns {Map<string, string>}
 */
export function drawCharts(results) {
  const shown = results.filter(({ workload, role }) => workload !== 'load' && role !== 'baseline')
  const rows = rowsOf(shown).filter((row) => row.some((result) => spreadOf(result)))
  const of = (/** @type {string} */ suite) => rows.filter((row) => row[0].suite === suite)
  const duels = rows.filter((row) => HEADLINE.includes(row[0].workload)).flatMap(withBestPeer)

  const charts = new Map()
  if (duels.length > 0) charts.set('headline.svg', barChart('Rockery beside the best peer in each row', CAPTION, duels))
  for (const suite of ['store', 'queue']) {
    if (of(suite).length > 0) charts.set(`${suite}.svg`, barChart(`The ${suite} beside its peers`, CAPTION, of(suite)))
  }
  if (of('growth').length > 0) charts.set('growth.svg', growthChart(of('growth').flat()))
  return charts
}

/**
 * Here lmdb counts in every row.
 * @param {Result[]} row
 */
function withBestPeer(row) {
  const ours = row.find(({ contender }) => contender === 'rockery')
  const lead = ours && leadOf(ours, row)
  if (!ours || !lead) return []
  const title = `${ours.title}: ${lead.ratio.toFixed(lead.ratio < 1 ? 2 : 1)}×`
  return [[{ ...ours, title }, ...row.filter(({ contender }) => contender === lead.against)]]
}
