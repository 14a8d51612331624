// The page's loop: read the view that the route names, draw it, wait, and again.
import type { ErrorBody, Heading, View } from '../protocol.js'
import { actions } from './actions.js'
import { drawChart } from './chart.js'
import { byId, type Child, patch } from './dom.js'
import { drawFrame, isBadLink, placeholder } from './frame.js'
import { queueView } from './queue-view.js'
import { queuesView } from './queues-view.js'
import { recordAll, recordQueue, samplesOf } from './rates.js'
import { currentRoute, replaceRoute, type Route } from './route.js'
import { readView } from './server.js'
import { storeView } from './store-view.js'
import { closeTask, showTask } from './task-dialog.js'

const SHORTEST_WAIT = 1000
const LONGEST_WAIT = 10_000
/** The wait is this many times as long as the last read took, so a page never keeps a slow server busy. */
const REST = 4

const main = byId('main')
/** The last view that was read, and the route that it was read for. */
let shown: { view: View & Heading; route: Route } | undefined
let heading: Heading | undefined
let error: ErrorBody | undefined
let timer: number | undefined
let latestRead = 0

async function refresh(): Promise<void> {
  clearTimeout(timer)
  const [read, route, start] = [++latestRead, currentRoute(), performance.now()]
  const { body: view, error: failure } = await readView(route)
  if (read !== latestRead) return
  const rest = view ? Math.min(LONGEST_WAIT, (performance.now() - start) * REST) : 0
  timer = window.setTimeout(() => document.hidden || refresh(), Math.max(SHORTEST_WAIT, rest))
  error = failure
  if (view) [shown, heading] = [{ view, route }, view]
  else if (isBadLink(failure)) shown = undefined
  if (view?.view === 'queues') recordAll(view.queues, view.now)
  if (view?.view === 'queue') recordQueue(view.queue, view.now)
  if (view?.view === 'queue' && view.page?.isRestarted) return replaceRoute({ ...route, pages: undefined })
  render()
}

function render(): void {
  const route = currentRoute()
  const hadFocus = main.contains(document.activeElement)
  drawFrame(route, heading, error)
  patch(main, shown ? content(shown.view, shown.route) : placeholder(error))
  drawChart(samplesOf(route.queue), heading?.now ?? 0)
  if (hadFocus && !main.contains(document.activeElement)) main.focus({ preventScroll: true })
  if (shown?.view.view === 'queue' && route.task && route.task === shown.route.task) showTask(shown.view, route.task)
  else if (!route.task || (!shown && error && isBadLink(error))) closeTask()
}

function content(view: View & Heading, route: Route): Child {
  if (view.view === 'queues') return queuesView(view, render)
  return view.view === 'queue' ? queueView(view, route) : storeView(view)
}

addEventListener('hashchange', () => {
  const route = currentRoute()
  // Within one queue the old tasks stay until the new ones come, so nothing jumps.
  if (route.view !== shown?.route.view || route.queue !== shown.route.queue) {
    shown = undefined
    if (error && isBadLink(error)) error = undefined
    scrollTo(0, 0)
  }
  render()
  void refresh()
})
document.addEventListener('visibilitychange', () => document.hidden || refresh())
actions.addEventListener('change', refresh)
render()
void refresh()
