// A panel of bars for each workload, each panel on its own scale.
import { spreadOf, thousands } from '../results.js'
import { chart, element, heading, INK, OURS, text, WIDTH } from './svg.js'

/** @import { Result } from '../types.js' */

const COLUMNS = 3
const NAME_WIDTH = 98
const FIGURE_WIDTH = 58
const BAR_WIDTH = WIDTH / COLUMNS - NAME_WIDTH - FIGURE_WIDTH
const TOP = 23
const LINE = 17

/**
 * @param {string} title
 * @param {string} caption
 * @param {Result[][]} rows
 */
export function barChart(title, caption, rows) {
  const panelHeight = TOP + LINE * Math.max(...rows.map((row) => row.length)) + 14
  return chart({ title, caption, columns: COLUMNS, panelHeight }, rows.map(panel))
}

/** @param {Result[]} row */
function panel(row) {
  const scale = BAR_WIDTH / Math.max(...row.map((result) => spreadOf(result)?.max ?? 0))
  return [heading(0, 14, row[0].title), ...row.flatMap((result, index) => bar(result, TOP + LINE * index, scale))]
}

/**
 * @param {Result} result
 * @param {number} y
 * @param {number} scale
 */
function bar(result, y, scale) {
  const fill = result.role === 'ours' ? OURS : undefined
  const name = text(0, y + 10, result.contender, { fill })
  const spread = spreadOf(result)
  if (!spread) return [name, text(NAME_WIDTH, y + 10, result.error ? 'failed' : 'sits out', { 'font-style': 'italic' })]

  const headline = result.contender === 'rockery'
  const [min, median, max] = [spread.min, spread.median, spread.max].map((rate) => Math.max(1, rate * scale))
  const range = `M${(NAME_WIDTH + min).toFixed(1)} ${y + 6}h${(max - min).toFixed(1)}`
  return [
    name,
    element('rect', { x: NAME_WIDTH, y, width: median, height: 12, rx: 2, fill, opacity: headline ? undefined : 0.5 }),
    max - min < 1 ? '' : element('path', { d: range, stroke: INK, 'stroke-width': 1.5 }),
    text(NAME_WIDTH + max + 5, y + 10, thousands(spread.median), {
      fill,
      'font-weight': headline ? 'bold' : undefined,
    }),
  ]
}
