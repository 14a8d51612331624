// The buttons that change something: each asks first if it destroys, and says how it went.
import type { Action, QueueRow, QueueView, TaskRow } from '../protocol.js'
import { byId, type Child, h, patch, visible } from './dom.js'
import { plural } from './format.js'
import { button } from './parts.js'
import { sendAction } from './server.js'

/** Fires `change` after each action, whatever came of it. */
export const actions = new EventTarget()

const TOAST_TIME = { done: 4000, failed: 10_000 }
const SLOW = 400

const running = new Set<string>()
let toastTimer: number | undefined

export function pauseButton({ name: queue, paused }: QueueRow): HTMLElement {
  const [action, label] = paused ? (['resume', 'Resume'] as const) : (['pause', 'Pause'] as const)
  const run = () => perform({ action, queue }, () => `${label}d ${queue}.`)
  return button(label, run, { key: 'pause', name: `${label} ${visible(queue)}`, tone: paused ? 'primary' : '' })
}

export function purgeButton({ queue: { name: queue, counts }, listed: state, page }: QueueView): Child {
  if (state === 'active' || !(state === 'done' ? page?.rows.length : counts[state])) return false
  const run = async () => {
    const now = state === 'done' ? '' : `, ${plural(counts[state], 'task')} at present,`
    const text = [`Every ${state} task of `, h('bdi', {}, queue), `${now} will be removed. This cannot be undone.`]
    if (!(await confirm(`Purge the ${state} tasks?`, text, 'Purge'))) return
    await perform({ action: 'purge', queue, state }, (tasks) => `Purged ${plural(tasks, 'task')}.`)
  }
  return button(`Purge ${state}`, run, { tone: 'danger' })
}

/** In a dialog, a bare `Cancel` would seem to close it. */
export function taskButtons(view: QueueView, { id, state }: TaskRow, cancelLabel = 'Cancel'): Child {
  const [queue, { canCancel }] = [view.queue.name, view]
  const tell = (done: string) => (tasks: number) => `Task ${id} ${tasks > 0 ? done : 'has moved on. Nothing changed'}.`
  const retry = () => perform({ action: 'retry', queue, id }, tell('is ready to run'))
  const cancel = async () => {
    const handler = state === 'active' ? ', and its handler told to stop' : ''
    const text = [`Task ${id} of `, h('bdi', {}, queue), ` will be removed${handler}. This cannot be undone.`]
    if (!(await confirm('Cancel this task?', text, 'Cancel task'))) return
    await perform({ action: 'cancel', queue, id }, tell('is cancelled'))
  }
  return [
    state === 'dead' && button('Retry', retry, { name: `Retry task ${id}` }),
    state === 'delayed' && canCancel && button('Run now', retry, { name: `Run now: task ${id}` }),
    state !== 'done' && canCancel && button(cancelLabel, cancel, { name: `Cancel task ${id}`, tone: 'danger' }),
  ]
}

async function perform(action: Action, tell: (tasks: number) => string): Promise<void> {
  const key = JSON.stringify(action)
  if (running.has(key)) return
  running.add(key)
  const slow = setTimeout(() => toast('Working…'), SLOW)
  const { body, error } = await sendAction(action)
  clearTimeout(slow)
  running.delete(key)
  if (error) toast(error.message, 'failed')
  else toast(tell(body.tasks), 'done')
  actions.dispatchEvent(new Event('change'))
}

function confirm(title: string, text: Child, verb: string): Promise<boolean> {
  const dialog = byId<HTMLDialogElement>('confirm')
  dialog.replaceChildren(
    h('h2', { id: 'confirm-title' }, title),
    h('p', { id: 'confirm-text' }, text),
    h(
      'div',
      { class: 'buttons' },
      // The first button gets the focus, so a stray Enter destroys nothing.
      button('Keep', () => dialog.close()),
      button(verb, () => dialog.close('yes'), { tone: 'danger primary' }),
    ),
  )
  dialog.returnValue = ''
  dialog.showModal()
  // The event of an earlier close may come late.
  return new Promise((resolve) => (dialog.onclose = () => dialog.open || resolve(dialog.returnValue === 'yes')))
}

/** Without an outcome it stays until the next. */
function toast(text: string, outcome?: keyof typeof TOAST_TIME): void {
  const element = byId('toast')
  element.className = outcome ?? ''
  // Shown anew, it goes above a dialog that has opened since.
  element.togglePopover(false)
  element.togglePopover(true)
  patch(element, text)
  clearTimeout(toastTimer)
  if (outcome) toastTimer = window.setTimeout(() => element.togglePopover(false), TOAST_TIME[outcome])
}
