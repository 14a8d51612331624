// A page of the tasks in one state.
import type { TaskState } from '../../queue/reports.js'
import type { Heading, QueueView, TaskPage, TaskRow } from '../protocol.js'
import { purgeButton, taskButtons } from './actions.js'
import { type Child, h } from './dom.js'
import { formatCount, plural } from './format.js'
import { count, empty, moment, preview, table } from './parts.js'
import { linkTo, pageEnds, type Route } from './route.js'

/** In the order of the tabs. `time` is the column that matters in that state. */
export const STATES = {
  ready: { label: 'Ready', time: ['Added', 'addedAt'], none: 'Nothing is waiting for a worker.' },
  active: { label: 'Active', time: ['Started', 'startedAt'], none: 'No worker holds a task.' },
  delayed: { label: 'Delayed', time: ['Due', 'runAt'], none: 'Nothing is waiting for its time or its next attempt.' },
  dead: { label: 'Dead', time: ['Died', 'finishedAt'], none: 'Nothing has failed for good.' },
  done: { label: 'Done', time: ['Finished', 'finishedAt'], none: 'A queue keeps them for as long as its keepDone.' },
} as const satisfies Record<TaskState, { label: string; time: [string, keyof TaskRow]; none: string }>

export const attemptsOf = ({ attempts, maxAttempts }: TaskRow): string =>
  `${formatCount(attempts)} of ${maxAttempts === undefined ? '∞' : formatCount(maxAttempts)}`

export function taskList(view: QueueView & Heading, route: Route): HTMLElement {
  const { queue, listed, page } = view
  const tabs = (Object.keys(STATES) as TaskState[]).map((state) =>
    h(
      'a',
      { href: linkTo({ view: 'queue', queue: queue.name, state }), 'aria-current': state === listed && 'true' },
      `${STATES[state].label} `,
      state !== 'done' && count(queue.counts[state], state),
    ),
  )
  const head = [h('nav', { class: 'tabs', 'aria-label': 'Task states' }, tabs), !view.readOnly && purgeButton(view)]
  return h(
    'section',
    { class: 'card', 'data-key': 'Tasks', 'aria-label': 'Tasks' },
    h('div', { class: 'card-head' }, head),
    page ? [rows(view, page, route), pager(page, route)] : empty('Not available on NATS', 'It lists only dead tasks.'),
  )
}

function rows(view: QueueView & Heading, { rows }: TaskPage, route: Route): HTMLElement {
  const { listed, now } = view
  const { time, none } = STATES[listed]
  if (rows.length === 0) return route.pages ? empty(`No more ${listed} tasks`) : empty(`No ${listed} tasks`, none)
  const link = ({ id }: TaskRow) => h('a', { class: 'id', href: linkTo({ ...route, task: id }) }, id)
  const content = ({ data, error }: TaskRow) => [
    preview(data),
    error && h('bdi', { class: 'line error' }, error.message),
  ]
  return table(rows, ({ id }) => id, [
    { title: 'Task', cell: link },
    { title: 'Payload', kind: 'wide', cell: content },
    rows.some((task) => task.progress) && {
      title: 'Progress',
      cell: (task) => task.progress && preview(task.progress),
    },
    { title: 'Attempts', kind: 'number', cell: attemptsOf },
    { title: time[0], kind: 'number', cell: (task) => moment(task[time[1]] ?? task.addedAt, now) },
    !view.readOnly &&
      listed !== 'done' && { title: 'Actions', kind: 'buttons', cell: (task) => taskButtons(view, task) },
  ])
}

function pager({ rows, hasMore }: TaskPage, route: Route): Child {
  const ends = pageEnds(route)
  if (ends.length === 0 && !hasMore) return false
  const link = (label: string, to: string[] | false) => {
    const href = to && linkTo({ ...route, task: undefined, pages: to.join(',') })
    return h('a', { class: 'button', href, 'aria-disabled': !to && 'true' }, label)
  }
  return h(
    'nav',
    { class: 'card-foot', 'aria-label': 'Pages' },
    h('span', {}, `Page ${ends.length + 1} · ${plural(rows.length, 'task')}`),
    link('First', ends.length > 0 && []),
    link('Previous', ends.length > 0 && ends.slice(0, -1)),
    link('Next', hasMore && [...ends, rows.at(-1)!.id]),
  )
}
