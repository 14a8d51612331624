// What surrounds every view: the header, the state of the connection, and what stands in for a view that is not there.
import type { ErrorBody, Heading } from '../protocol.js'
import { byId, type Child, h, patch, visible } from './dom.js'
import { badge, empty } from './parts.js'
import { linkTo, type Route } from './route.js'

/** The server has answered, but the link is wrong. */
export const isBadLink = (error: ErrorBody): boolean => ['NOT_FOUND', 'INVALID_ARGUMENT'].includes(error.code)

export function drawFrame(route: Route, heading: Heading | undefined, error: ErrorBody | undefined): void {
  const outage = error && !isBadLink(error) ? error : undefined
  const isStore = route.view === 'store'
  const link = (label: string, view: Route['view'], isCurrent: boolean) =>
    h('a', { href: linkTo({ view }), 'aria-current': isCurrent && 'page' }, label)
  patch(
    byId('header'),
    h('span', { class: 'brand' }, h('img', { src: '?asset=icon.svg', alt: '' }), h('span', {}, 'Rockery')),
    h(
      'nav',
      { class: 'tabs', 'aria-label': 'Views' },
      link('Queues', 'queues', !isStore),
      link('Store', 'store', isStore),
    ),
    h('bdi', { class: 'source' }, heading?.source),
    h('span', { class: 'badges' }, heading?.readOnly && badge('Read-only', 'plain'), status(heading, outage)),
  )
  patch(byId('notice'), notice(heading, outage))
  document.body.classList.toggle('stale', !!outage)
  const place = route.queue ?? (isStore ? 'Store' : 'Queues')
  document.title = visible([place, heading?.source, 'Rockery'].filter(Boolean).join(' · '))
}

function status(heading: Heading | undefined, outage: ErrorBody | undefined): HTMLElement {
  if (outage) return badge('Disconnected', 'dot dead')
  if (!heading) return badge('Connecting', 'dot plain')
  return heading.state === 'live' ? badge('Live', 'dot done') : badge('Stopped', 'dot delayed')
}

function notice(heading: Heading | undefined, outage: ErrorBody | undefined): Child {
  if (outage) return h('p', { class: 'dead' }, h('strong', {}, 'Not up to date. '), outage.message, ' Trying again…')
  const stopped = 'No process is running these queues. This is what is stored.'
  return heading?.state === 'stopped' && h('p', { class: 'delayed' }, h('strong', {}, 'Stopped. '), stopped)
}

export function placeholder(error: ErrorBody | undefined): HTMLElement {
  if (!error) {
    const blocks = Array.from({ length: 9 }, () => h('div'))
    return h('div', { class: 'skeleton', role: 'progressbar', 'aria-label': 'Loading' }, blocks)
  }
  const content = isBadLink(error)
    ? empty('Not found', error.message, ' ', h('a', { href: linkTo({ view: 'queues' }) }, 'See all queues'))
    : empty('Nothing to show yet', 'This view appears as soon as the server gives it.')
  return h('div', { class: 'card' }, content)
}
