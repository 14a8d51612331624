// The chart of throughput and failures. Its legend is ordinary text, so the figures do not need the canvas or a pointer.
import uPlot from 'uplot'
import { byId, h, patch } from './dom.js'
import { formatRate, NONE } from './format.js'
import { card } from './parts.js'
import { MEASURES, type Sample } from './rates.js'

const HEIGHT = 180
const NARROWEST_SECONDS = 60
const LABELS = { added: 'Added', completed: 'Completed', failed: 'Failed' }

const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium', hourCycle: 'h23' })
const color = (name: string) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`)

let plot: uPlot | undefined
let shown: Sample[] = []
const resizing = new ResizeObserver(([{ contentRect }]) => plot?.setSize({ width: contentRect.width, height: HEIGHT }))

/** The place of the chart, which {@link drawChart} fills once it is on the page. */
export function chartCard(): HTMLElement {
  return card(
    'Tasks per second',
    h('div', { class: 'legend', id: 'legend', 'data-foreign': true }),
    h('div', { class: 'chart', id: 'chart', role: 'img', 'aria-label': 'Tasks per second', 'data-foreign': true }),
  )
}

export function drawChart(samples: Sample[], now: number): void {
  const target = document.getElementById('chart')
  if (plot && plot.root.parentElement !== target) {
    resizing.disconnect()
    plot.destroy()
    plot = undefined
  }
  if (!target) return
  shown = samples
  target.classList.toggle('waiting', samples.length < 2)
  plot ??= createPlot(target)
  const times = samples.map(({ time }) => time / 1000)
  plot.setData([times, ...MEASURES.map((_, index) => samples.map(({ rates }) => rates[index]))], false)
  const end = times.at(-1) ?? now / 1000
  plot.setScale('x', { min: Math.min(times[0] ?? end, end - NARROWEST_SECONDS), max: end })
  drawLegend(plot.cursor.idx)
}

/** Shows the sample under the pointer, or else the latest. */
function drawLegend(pointed: number | null | undefined): void {
  const sample = shown.at(pointed ?? -1)
  const entries = MEASURES.map((measure, index) => {
    const rate = sample?.rates[index]
    return h('span', { class: measure }, `${LABELS[measure]} `, h('b', {}, rate == null ? NONE : formatRate(rate)))
  })
  patch(byId('legend'), pointed != null && sample && h('time', {}, clock.format(sample.time)), entries)
}

function createPlot(target: HTMLElement): uPlot {
  const axis = { stroke: color('muted'), font: '11px system-ui, sans-serif', ticks: { show: false } }
  const options: uPlot.Options = {
    width: target.clientWidth,
    height: HEIGHT,
    padding: [10, 24, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    scales: { y: { range: (_, __, max) => [0, Math.max(4, (max ?? 0) * 1.1)] } },
    axes: [
      {
        ...axis,
        size: 28,
        space: 90,
        grid: { show: false },
        values: (_, times) => times.map((time) => clock.format(time * 1000)),
      },
      { ...axis, size: 48, grid: { stroke: color('line'), width: 1 }, values: (_, rates) => rates.map(formatRate) },
    ],
    series: [
      {},
      { stroke: color('added'), width: 1.5, dash: [4, 4], points: { show: false } },
      { stroke: color('completed'), fill: color('completed-area'), width: 2, points: { show: false } },
      { stroke: color('failed'), width: 2, points: { show: false } },
    ],
    hooks: { setCursor: [({ cursor }) => drawLegend(cursor.idx)] },
  }
  resizing.observe(target)
  return new uPlot(options, [[], [], [], []], target)
}
