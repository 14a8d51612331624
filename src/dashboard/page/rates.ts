// Tasks a second, from the running totals of successive views. The history is the page's own, and begins when it opens.
import type { QueueRow } from '../protocol.js'

export const MEASURES = ['added', 'completed', 'failed'] as const
const HISTORY = 10 * 60_000
/** A shorter interval, as between two clicks, would make spikes of single tasks. */
const SHORTEST_INTERVAL = 500

export interface Sample {
  time: number
  /** Of each measure, in order. */
  rates: number[]
}

const queues = new Map<string, { time: number; totals: QueueRow['totals']; samples: Sample[] }>()
const overall: Sample[] = []

/** The history of one queue, or else of all together. */
export const samplesOf = (queue?: string): Sample[] => (queue ? (queues.get(queue)?.samples ?? []) : overall)

export function recordQueue({ name, totals }: QueueRow, time: number): void {
  const last = queues.get(name)
  if (last && Math.abs(time - last.time) < SHORTEST_INTERVAL) return
  // A clock that was set back starts the history anew.
  if (!last || time < last.time) return void queues.set(name, { time, totals, samples: [] })
  const rates = MEASURES.map((measure) => {
    // A total drops when it starts again, with a new owner.
    return (Math.max(0, totals[measure] - last.totals[measure]) * 1000) / (time - last.time)
  })
  append(last.samples, { time, rates })
  Object.assign(last, { time, totals })
}

export function recordAll(rows: QueueRow[], time: number): void {
  const names = new Set(rows.map(({ name }) => name))
  for (const name of queues.keys()) if (!names.has(name)) queues.delete(name)
  for (const row of rows) recordQueue(row, time)
  const latest = rows.flatMap(({ name }) => samplesOf(name).at(-1) ?? [])
  if (!latest.some((sample) => sample.time === time)) return
  const rates = MEASURES.map((_, index) => latest.reduce((sum, sample) => sum + sample.rates[index], 0))
  append(overall, { time, rates })
}

function append(samples: Sample[], sample: Sample): void {
  if (samples.length > 0 && samples.at(-1)!.time >= sample.time) samples.length = 0
  samples.push(sample)
  while (samples[0].time < sample.time - HISTORY) samples.shift()
}
