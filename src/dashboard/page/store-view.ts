// The database under the queues.
import type { Heading, StoreView } from '../protocol.js'
import { type Child, h } from './dom.js'
import { formatBytes, formatCount, formatDuration, formatPercent, NONE, plural } from './format.js'
import { card, count, empty, facts, table, tiles } from './parts.js'

const WRITES = {
  normal: ['Normal', 'done'],
  slowed: ['Slowed', 'delayed'],
  stopped: ['Stopped', 'dead'],
} as const

export function storeView({ stats, state }: StoreView & Heading): Child {
  const title = h('div', { class: 'title' }, h('h1', {}, 'Store'))
  if (!stats) return [title, h('div', { class: 'card' }, empty('No store here', 'These queues live on NATS alone.'))]
  const { families, cacheHits, cacheMisses, backgroundErrors } = stats
  const lookUps = cacheHits + cacheMisses
  const [writes, tone] = WRITES[stats.writes]
  const keys = families.reduce((sum, family) => sum + family.keys, 0)
  // Without an owner these would be the figures of the dashboard's own reader.
  const isLive = state === 'live'
  const ifLive = (figure: string) => (isLive ? figure : NONE)
  const since = (note: string) => (isLive ? note : 'Only while it runs')
  return [
    title,
    tiles(
      ['On disk', formatBytes(stats.diskSize), { note: 'Without the log' }],
      ['In memtables', formatBytes(stats.memtableSize), { note: 'Not yet flushed' }],
      ['Keys', formatCount(keys), { note: 'Estimated' }],
      [
        'Cache hit rate',
        ifLive(lookUps > 0 ? formatPercent(cacheHits / lookUps) : NONE),
        { note: since(plural(lookUps, 'look-up')) },
      ],
      ['Write stalls', ifLive(formatDuration(stats.stallTime)), { note: since('Since opening') }],
      ['Writes', ifLive(writes), { tone: isLive ? tone : '', note: since('At present') }],
    ),
    card(
      'Families',
      false,
      table(families, ({ name }) => name, [
        { title: 'Family', kind: 'lead', cell: ({ name }) => h('bdi', {}, name) },
        { title: 'Keys', kind: 'number', cell: (family) => count(family.keys) },
        { title: 'On disk', kind: 'number', cell: (family) => formatBytes(family.diskSize) },
        { title: 'Memtables', kind: 'number', cell: (family) => formatBytes(family.memtableSize) },
        { title: 'To compact', kind: 'number', cell: (family) => formatBytes(family.pendingCompactionSize) },
      ]),
      h('p', { class: 'card-foot' }, "The queues' own families are not listed. The two sizes at the top include them."),
    ),
    card(
      'Engine',
      false,
      facts([
        ['Cache in use', ifLive(`${formatBytes(stats.cacheUsed)} of ${formatBytes(stats.cacheSize)}`)],
        ['Flushes running', ifLive(formatCount(stats.runningFlushes))],
        ['Compactions running', ifLive(formatCount(stats.runningCompactions))],
        ['Background errors', isLive ? count(backgroundErrors, 'dead') : NONE],
        ['Sequence number', formatCount(stats.sequence)],
      ]),
    ),
  ]
}
