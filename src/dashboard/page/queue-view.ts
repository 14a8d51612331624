// One queue: its figures, tasks, workers, schedules and options.
import type { Heading, QueueView, ScheduleRow } from '../protocol.js'
import { pauseButton } from './actions.js'
import { chartCard } from './chart.js'
import { type Child, h } from './dom.js'
import { formatCount, formatDuration } from './format.js'
import { badge, card, empty, facts, moment, preview, table } from './parts.js'
import { summary } from './queues-view.js'
import { linkTo, type Route } from './route.js'
import { taskList } from './task-list.js'

export function queueView(view: QueueView & Heading, route: Route): Child {
  const { queue, options } = view
  return [
    h(
      'div',
      { class: 'title' },
      h('a', { class: 'crumb', href: linkTo({ view: 'queues' }) }, 'Queues'),
      h('h1', {}, h('bdi', {}, queue.name)),
      queue.paused && badge('Paused', 'delayed'),
      !view.readOnly && pauseButton(queue),
    ),
    summary([queue], view.now),
    chartCard(),
    taskList(view, route),
    h('div', { class: 'pair' }, card('Workers', false, workers(view)), card('Schedules', false, schedules(view))),
    options.length > 0 && card('Options', false, facts(options.map(([name, value]) => [name, h('code', {}, value)]))),
  ]
}

function workers({ workers, queue, now }: QueueView & Heading): Child {
  if (!workers) return empty('Not available on NATS', 'NATS does not tell who is working on a queue.')
  if (workers.length === 0) return empty('No workers', 'Tasks wait until a process calls work() on this queue.')
  return [
    table(workers, ({ id }) => id, [
      { title: 'Host', kind: 'lead', cell: ({ host }) => host },
      { title: 'Process', kind: 'number', cell: ({ pid }) => String(pid) },
      { title: 'Busy', kind: 'number', cell: ({ active, prefetch }) => `${active} of ${prefetch}` },
      { title: 'Started', kind: 'number', cell: ({ startedAt }) => moment(startedAt, now) },
    ]),
    more(queue.workerCount! - workers.length),
  ]
}

function schedules({ schedules, scheduleCount, now }: QueueView & Heading): Child {
  if (schedules.length === 0) return empty('No schedules', 'schedule() adds tasks by a cron pattern or an interval.')
  const timing = ({ cron, timezone, every }: ScheduleRow) =>
    cron ? [h('code', {}, cron), ' ', h('span', { class: 'muted' }, timezone)] : `Every ${formatDuration(every!)}`
  return [
    table(schedules, ({ name }) => name, [
      { title: 'Name', kind: 'wide', cell: ({ name, data }) => [h('bdi', { class: 'line' }, name), preview(data)] },
      { title: 'Timing', cell: timing },
      { title: 'Next', kind: 'number', cell: ({ nextAt }) => (nextAt === undefined ? 'Never' : moment(nextAt, now)) },
    ]),
    more(scheduleCount - schedules.length),
  ]
}

const more = (rest: number): Child => rest > 0 && h('p', { class: 'card-foot' }, `And ${formatCount(rest)} more.`)
