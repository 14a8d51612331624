// The first view: all queues.
import type { Heading, QueueRow, QueuesView } from '../protocol.js'
import { pauseButton } from './actions.js'
import { chartCard } from './chart.js'
import { type Child, h } from './dom.js'
import { formatAge, formatCount, formatRate, NONE } from './format.js'
import { badge, card, type Column, count, empty, table, type Tile, tiles } from './parts.js'
import { MEASURES, samplesOf } from './rates.js'
import { linkTo } from './route.js'

const COUNTED = [
  ['ready', 'Ready'],
  ['active', 'Active'],
  ['delayed', 'Delayed'],
  ['dead', 'Dead'],
] as const
const MOST_ROWS = 500

let filter = ''

export function queuesView(view: QueuesView & Heading, render: () => void): Child {
  const title = h('div', { class: 'title' }, h('h1', {}, 'Queues'))
  if (view.queues.length === 0) {
    const example = h('code', {}, "messaging.queue('mail').add(data)")
    return [title, h('div', { class: 'card' }, empty('No queues yet', 'One appears at its first use: ', example))]
  }
  const oninput = (event: Event) => {
    filter = (event.target as HTMLInputElement).value
    render()
  }
  const label = 'Filter queues'
  const search = h('input', { type: 'search', placeholder: label, 'aria-label': label, value: filter, oninput })
  const matching = view.queues.filter(({ name }) => name.toLowerCase().includes(filter.toLowerCase()))
  const rest = matching.length - MOST_ROWS
  return [
    title,
    summary(view.queues, view.now),
    chartCard(),
    card(
      'All queues',
      search,
      matching.length > 0 ? queueTable(matching.slice(0, MOST_ROWS), view) : empty('No queue has that in its name'),
      rest > 0 && h('p', { class: 'card-foot' }, `${formatCount(rest)} more. Filter by name to see them.`),
    ),
  ]
}

/** The figures of these queues together. */
export function summary(queues: QueueRow[], now: number): HTMLElement {
  const sum = (figure: (queue: QueueRow) => number) => queues.reduce((total, queue) => total + figure(queue), 0)
  const oldest = queues.reduce((time, queue) => Math.min(time, queue.oldestReadyAt ?? Infinity), Infinity)
  const knowsWorkers = queues.every(({ workerCount }) => workerCount !== undefined)
  return tiles(
    ...COUNTED.map(([state, label]): Tile => [label, formatCount(sum(({ counts }) => counts[state])), { tone: state }]),
    ['Oldest waiting', oldest < Infinity ? formatAge(oldest, now) : NONE],
    ['Workers', knowsWorkers ? formatCount(sum(({ workerCount }) => workerCount!)) : NONE],
  )
}

function queueTable(queues: QueueRow[], { now, readOnly, state: running }: Heading): HTMLElement {
  const name = ({ name: queue, paused, workerCount, counts }: QueueRow) => [
    h('a', { href: linkTo({ view: 'queue', queue }) }, h('bdi', {}, queue)),
    paused && badge('Paused', 'delayed'),
    !paused && running === 'live' && workerCount === 0 && counts.ready > 0 && badge('No workers', 'plain'),
  ]
  const counts = COUNTED.map(([state, title]): Column<QueueRow> => {
    const cell = ({ name: queue, counts }: QueueRow) =>
      h('a', { href: linkTo({ view: 'queue', queue, state }), tabindex: -1 }, count(counts[state], state))
    return { title, kind: 'number', cell }
  })
  const completed = ({ name }: QueueRow) => {
    const rate = samplesOf(name).at(-1)?.rates[MEASURES.indexOf('completed')]
    return rate == null ? NONE : rate === 0 ? count(0) : formatRate(rate)
  }
  return table(queues, (queue) => queue.name, [
    { title: 'Queue', kind: 'lead', cell: name },
    ...counts,
    { title: 'Done/s', kind: 'number', cell: completed },
    { title: 'Oldest', kind: 'number', cell: (queue) => formatAge(queue.oldestReadyAt, now) },
    { title: 'Workers', kind: 'number', cell: ({ workerCount: n }) => (n === undefined ? NONE : count(n)) },
    !readOnly && { title: 'Actions', kind: 'buttons', cell: pauseButton },
  ])
}
