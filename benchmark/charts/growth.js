// Memory over the number of entries, a panel for each growth workload.
import { chart, element, heading, INK, OURS, text, WIDTH } from './svg.js'

/** @import { Result } from '../types.js' */

const [LEFT, RIGHT, TOP, BOTTOM] = [36, WIDTH / 2 - 36, 32, 182]
const compact = new Intl.NumberFormat('en', { notation: 'compact' }).format

/** @param {Result[]} results Each has a sample. */
export function growthChart(results) {
  const caption = 'Resident memory in MiB, over the number written. The database is reopened and read at each dot.'
  return chart(
    { title: 'Memory as a database grows', caption, columns: 2, panelHeight: BOTTOM + 30 },
    results.map(panel),
  )
}

/**
 * Round numbers from 0, of which the last is the first to reach `most`.
 * @param {number} most
 */
function ticksTo(most) {
  const power = 10 ** Math.floor(Math.log10(most / 5))
  const step = power * ([1, 2, 5].find((factor) => 5 * factor * power >= most) ?? 10)
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => index * step)
}

/** @param {Result} result */
function panel({ title, samples: [{ timeline = [], stages = [] }] }) {
  const points = timeline.map(({ count, memory }) => ({ count, size: memory / 2 ** 20 }))
  const counts = ticksTo(Math.max(...points.map(({ count }) => count)))
  const sizes = ticksTo(Math.max(...points.map(({ size }) => size)))
  const x = (/** @type {number} */ count) => Math.round(LEFT + ((RIGHT - LEFT) * count) / counts[counts.length - 1])
  const y = (/** @type {number} */ size) => Math.round(BOTTOM - ((BOTTOM - TOP) * size) / sizes[sizes.length - 1])
  const line = points.map(({ count, size }) => `${x(count)},${y(size)}`).join(' ')
  const dots = stages.flatMap((stage) => points.findLast(({ count }) => count === stage.count) ?? [])
  return [
    heading(0, 14, title),
    element('path', { d: sizes.map((size) => `M${LEFT} ${y(size)}H${RIGHT}`).join(''), stroke: INK, opacity: 0.3 }),
    ...sizes.map((size) => text(LEFT - 6, y(size) + 4, `${size}`, { 'text-anchor': 'end' })),
    ...counts.map((count) => text(x(count), BOTTOM + 16, compact(count), { 'text-anchor': 'middle' })),
    element('polyline', { points: line, fill: 'none', stroke: OURS, 'stroke-width': 2, 'stroke-linejoin': 'round' }),
    ...dots.map(({ count, size }) => element('circle', { cx: x(count), cy: y(size), r: 3.5, fill: OURS })),
  ]
}
