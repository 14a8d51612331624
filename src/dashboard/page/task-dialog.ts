// All about one task, in a dialog over its queue. It is open while the route names a task.
import type { Heading, Printed, QueueView, TaskRow } from '../protocol.js'
import { taskButtons } from './actions.js'
import { byId, type Child, h, patch } from './dom.js'
import { formatCount, formatRelative, formatTime } from './format.js'
import { badge, button, empty, facts } from './parts.js'
import { currentRoute, replaceRoute } from './route.js'
import { attemptsOf, STATES } from './task-list.js'

const dialog = byId<HTMLDialogElement>('task')
/** The route learns of a close a moment later. A poll in between must not open the dialog again. */
let openedFor: string | undefined

dialog.addEventListener('close', () => {
  const route = currentRoute()
  if (route.task && route.task === openedFor && !dialog.open) replaceRoute({ ...route, task: undefined })
})

export function closeTask(): void {
  openedFor = undefined
  dialog.close()
}

export function showTask(view: QueueView & Heading, id: string): void {
  const { task } = view
  const hadFocus = dialog.contains(document.activeElement)
  const gone = view.canCancel ? 'It has been completed or removed.' : 'It is no longer among these dead tasks.'
  patch(
    dialog,
    h(
      'div',
      { class: 'dialog-head' },
      h('h2', { id: 'task-title' }, 'Task ', h('span', { class: 'id' }, id)),
      task && badge(STATES[task.state].label, task.state),
      button('Close', () => dialog.close()),
    ),
    h('div', { class: 'dialog-body' }, task ? details(task, view.now) : empty('This task is gone', gone)),
    task &&
      !view.readOnly &&
      task.state !== 'done' &&
      h('div', { class: 'buttons' }, taskButtons(view, task, 'Cancel task')),
  )
  if (!dialog.open && openedFor !== id) dialog.showModal()
  openedFor = id
  // The button that had the focus went with the task's state.
  if (hadFocus && !dialog.contains(document.activeElement)) dialog.querySelector('button')!.focus()
}

function details(task: TaskRow, now: number): Child {
  const { error, data, progress, result } = task
  const time = (at: number | undefined) =>
    at !== undefined && [formatRelative(at, now), h('span', { class: 'line muted' }, formatTime(at))]
  const kind = error && [error.name, error.code && `(${error.code})`].filter(Boolean).join(' ')
  const unreadable = "It is undefined, or the queue's codec in the dashboard's process cannot decode it."
  return [
    facts([
      ['Attempts', attemptsOf(task)],
      ['Priority', String(task.priority)],
      ['Group', task.group && h('bdi', {}, task.group)],
      ['Key', task.key && h('bdi', {}, task.key)],
      ['Added', time(task.addedAt)],
      ['Due', time(task.runAt)],
      ['Started', time(task.startedAt)],
      [task.state === 'dead' ? 'Died' : 'Finished', time(task.finishedAt)],
    ]),
    error && block('Last error', { text: kind ? `${kind}: ${error.message}` : error.message, isCut: false }, 'error'),
    error?.stack && block('Stack trace', { text: error.stack, isCut: false }),
    data ? block('Payload', data) : h('section', {}, h('h3', {}, 'Payload'), h('p', { class: 'muted' }, unreadable)),
    progress && block('Progress', progress),
    result && block('Result', result),
  ]
}

function block(title: string, { text, isCut }: Printed, tone?: string): HTMLElement {
  return h(
    'section',
    { 'data-key': title, 'aria-label': title },
    h('h3', {}, title),
    h('pre', { class: tone, tabindex: 0 }, text),
    isCut && h('p', { class: 'muted' }, `Cut after ${formatCount(text.length)} characters.`),
  )
}
