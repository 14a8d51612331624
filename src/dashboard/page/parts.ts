// The pieces that the views are made of.
import type { Printed } from '../protocol.js'
import { type Child, h } from './dom.js'
import { formatCount, formatRelative, formatTime } from './format.js'

export function card(title: string, aside: Child, ...body: Child[]): HTMLElement {
  const head = h('div', { class: 'card-head' }, h('h2', {}, title), aside)
  return h('section', { class: 'card', 'data-key': title, 'aria-label': title }, head, body)
}

export type Tile = [label: string, value: string, more?: { tone?: string; note?: string }]

export function tiles(...all: Tile[]): HTMLElement {
  const tile = ([label, value, { tone = '', note } = {}]: Tile) =>
    h(
      'div',
      { class: `tile ${tone}` },
      h('dt', {}, label),
      h('dd', {}, value),
      note && h('dd', { class: 'note' }, note),
    )
  return h('dl', { class: 'tiles' }, all.map(tile))
}

export function facts(rows: [label: string, value: Child][]): HTMLElement {
  const fact = ([label, value]: [string, Child]) =>
    !!value && h('div', { 'data-key': label }, h('dt', {}, label), h('dd', {}, value))
  return h('dl', { class: 'facts' }, rows.map(fact))
}

export interface Column<Row> {
  title: string
  /** `lead` names the row, `wide` takes the room that is left, and `buttons` has a title only for screen readers. */
  kind?: 'lead' | 'number' | 'wide' | 'buttons'
  cell(row: Row): Child
}

/** On a phone each row becomes a block, whose cells are labelled from `data-label`. */
export function table<Row>(rows: Row[], keyOf: (row: Row) => string, all: (Column<Row> | false)[]): HTMLElement {
  const columns = all.filter((column) => column !== false)
  const heads = columns.map(({ title, kind }) => h('th', { scope: 'col', class: kind }, h('span', {}, title)))
  const cells = (row: Row) =>
    columns.map(({ title, kind, cell }) => h('td', { class: kind, 'data-key': title, 'data-label': title }, cell(row)))
  const lines = rows.map((row) => h('tr', { 'data-key': keyOf(row) }, cells(row)))
  return h('div', { class: 'table' }, h('table', {}, h('thead', {}, h('tr', {}, heads)), h('tbody', {}, lines)))
}

export function empty(title: string, ...text: Child[]): HTMLElement {
  return h('div', { class: 'empty' }, h('strong', {}, title), text.length > 0 && h('p', {}, text))
}

/** `name` is for screen readers, where the label alone does not say what the button is for. */
export function button(label: string, onclick: () => unknown, { tone = '', name = '', key = label } = {}): HTMLElement {
  return h('button', { type: 'button', class: tone, 'aria-label': name || undefined, 'data-key': key, onclick }, label)
}

export const badge = (text: string, tone: string): HTMLElement => h('span', { class: `badge ${tone}` }, text)

export const count = (value: number, tone = ''): HTMLElement =>
  h('span', { class: `count ${value === 0 ? 'zero' : tone}` }, formatCount(value))

export const moment = (time: number, now: number): HTMLElement =>
  h('time', { title: formatTime(time) }, formatRelative(time, now))

export function preview(value: Printed | undefined): HTMLElement {
  if (!value) return h('span', { class: 'muted' }, 'No readable data')
  return h('code', { class: 'line' }, value.isCut ? `${value.text}…` : value.text)
}
