// The figures of queues and of the store, in Prometheus's text format. docs/metrics.md lists them.
import type { QueueInfo } from './queue/reports.js'
import type { QueueSummary } from './queue/task-store.js'
import type { FamilyStats, Stats } from './store/stats.js'

type Labels = Record<string, string>
/** One value, or one for each set of labels. */
type Samples = number | [Labels, number][]
/** A name that ends in `_total` is a counter, and any other a gauge. */
type Metric<T> = [name: string, help: string, read: (source: T) => Samples]

const QUEUE_METRICS: Metric<QueueInfo & { now: number }>[] = [
  [
    'queue_tasks',
    'Tasks in each state.',
    ({ counts }) => Object.entries(counts).map(([state, count]) => [{ state }, count]),
  ],
  ['queue_paused', 'Whether the queue is paused.', ({ paused }) => Number(paused)],
  [
    'queue_oldest_ready_age_seconds',
    'How long ago the oldest task that is next in line was added, or 0 if none is ready.',
    ({ now, oldestReadyAt = now }) => Math.max(0, now - oldestReadyAt) / 1000,
  ],
  ['queue_added_total', 'Tasks that have been added.', ({ totals }) => totals.added],
  ['queue_completed_total', 'Tasks that have been acked.', ({ totals }) => totals.completed],
  ['queue_failed_total', 'Attempts that have failed.', ({ totals }) => totals.failed],
]

const STORE_METRICS: Metric<Stats>[] = [
  ['store_writes_total', 'Operations that have been written.', (stats) => stats.sequence],
  ['store_disk_bytes', 'Table and blob files, those of the queues included.', (stats) => stats.diskSize],
  ['store_memtable_bytes', 'Writes that are still in memory.', (stats) => stats.memtableSize],
  ['store_cache_capacity_bytes', 'The budget of the read caches.', (stats) => stats.cacheSize],
  ['store_cache_used_bytes', 'How much of that budget is in use.', (stats) => stats.cacheUsed],
  ['store_cache_hits_total', 'Values and blocks that were found in a cache.', (stats) => stats.cacheHits],
  ['store_cache_misses_total', 'Blocks that reads had to bring into it.', (stats) => stats.cacheMisses],
  [
    'store_write_stall',
    'Whether writes are slowed or stopped until flushes and compactions catch up.',
    ({ writes }) => ['slowed', 'stopped'].map((state) => [{ state }, Number(writes === state)]),
  ],
  ['store_write_stall_seconds_total', 'How long writes have been held back.', (stats) => stats.stallTime / 1000],
  ['store_running_flushes', 'Flushes that are running.', (stats) => stats.runningFlushes],
  ['store_running_compactions', 'Compactions that are running.', (stats) => stats.runningCompactions],
  ['store_background_errors_total', 'Flushes and compactions that have failed.', (stats) => stats.backgroundErrors],
]

const FAMILY_METRICS: Metric<FamilyStats>[] = [
  ['family_keys', 'An estimate of the keys of a column family.', (family) => family.keys],
  ['family_disk_bytes', 'Its table and blob files.', (family) => family.diskSize],
  ['family_memtable_bytes', 'Its writes that are still in memory.', (family) => family.memtableSize],
  [
    'family_pending_compaction_bytes',
    'What compaction has yet to rewrite of it.',
    (family) => family.pendingCompactionSize,
  ],
]

/** `stats` is absent where there is no database. */
export function formatMetrics(queues: QueueSummary[], stats: Stats | undefined, now: number): string {
  return [
    ...lines(
      QUEUE_METRICS,
      queues.map((queue) => [{ queue: queue.name }, { ...queue, now }]),
    ),
    ...lines(STORE_METRICS, stats ? [[{}, stats]] : []),
    ...lines(FAMILY_METRICS, stats?.families.map((family) => [{ family: family.name }, family]) ?? []),
  ].join('')
}

function* lines<T>(metrics: Metric<T>[], sources: [Labels, T][]): Iterable<string> {
  if (sources.length === 0) return
  for (const [name, help, read] of metrics) {
    yield `# HELP rockery_${name} ${help}\n# TYPE rockery_${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`
    for (const [labels, source] of sources) {
      const samples = read(source)
      if (typeof samples === 'number') yield line(name, labels, samples)
      else for (const [more, value] of samples) yield line(name, { ...labels, ...more }, value)
    }
  }
}

function line(name: string, labels: Labels, value: number): string {
  const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(text)}"`)
  return `rockery_${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`
}

/** The format escapes these three, and takes any other character as it is. */
const escaped = (text: string): string => text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')
