// bench: the store and the queue, on the user's own disk.
import { randomBytes } from 'node:crypto'
import { mkdtempSync, rmSync, statSync } from 'node:fs'
import { constants } from 'node:os'
import { join, resolve } from 'node:path'
import { setImmediate } from 'node:timers/promises'
import type { Command } from 'commander'
import { type Database, type Messaging, open, openMessaging, RockeryError } from '../../index.js'
import { formatNumber, type OutputOptions, report, table } from './output.js'
import { withProgress } from './progress.js'
import { integer } from './usage.js'

/** A step does some operations and gives their number. */
type Workload = readonly [name: string, step: () => number | Promise<number>]

const KEYS = 1_000_000
const VALUE_SIZE = 100
const BATCH = 1000
const IN_FLIGHT = 100
/** How long steps may run before the bar and Ctrl-C get a turn. */
const SLICE = 50

export function addBenchCommand(program: Command): void {
  program
    .command('bench [dir]')
    .description('measure the store and the queue, in a temporary folder inside dir or this one')
    .option('--duration <ms>', 'about how long to run, in milliseconds', integer(1), 30_000)
    .action(bench)
}

async function bench(dir: string | undefined, options: OutputOptions & { duration: number }): Promise<void> {
  const place = resolve(dir ?? '.')
  if (!statSync(place, { throwIfNoEntry: false })?.isDirectory()) {
    throw new RockeryError('NOT_FOUND', `There is no folder ${place}. Name one on the disk that you want to measure.`)
  }
  const folder = mkdtempSync(join(place, 'rockery-bench-'))
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }))
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => process.exit(128 + constants.signals[signal]))
  }
  const db = await open(folder)
  const results = await withProgress('Measuring', async (progress) => {
    const workloads = [...storeWorkloads(db), ...queueWorkloads(await openMessaging({ db, share: false }))]
    const measured = []
    for (const [index, [name, step]] of workloads.entries()) {
      const onProgress = (done: number): void => progress((index + done) / workloads.length, name)
      measured.push({ name, ...(await measure(step, options.duration / workloads.length, onProgress)) })
    }
    return measured
  }).finally(() => db.close())
  await report(options, { dir: place, node: process.version, results }, [
    `Measured in ${place} with Node ${process.version}: keys of 16 bytes, values and tasks of ${VALUE_SIZE}.`,
    '',
    ...table(
      [['WORKLOAD', 'PER SECOND'], ...results.map(({ name, perSecond }) => [name, formatNumber(perSecond)])],
      [1],
    ),
  ])
}

async function measure(step: Workload[1], duration: number, onProgress: (done: number) => void) {
  const start = performance.now()
  let [operations, elapsed, nextTurn] = [0, 0, 0]
  while (elapsed < duration) {
    operations += await step()
    elapsed = performance.now() - start
    if (elapsed < nextTurn) continue
    nextTurn = elapsed + SLICE
    onProgress(elapsed / duration)
    await setImmediate()
  }
  return { operations, perSecond: Math.round((operations * 1000) / elapsed) }
}

const times = <T>(count: number, make: () => T): T[] => Array.from({ length: count }, make)
const together = async (count: number, start: () => Promise<unknown>): Promise<number> =>
  (await Promise.all(times(count, start))).length

/** Slices of random bytes, so that compression does not flatter the disk. */
function values(): () => Buffer {
  const pool = randomBytes(1024 * 1024)
  return () => {
    const start = Math.floor(Math.random() * (pool.length - VALUE_SIZE))
    return pool.subarray(start, start + VALUE_SIZE)
  }
}

function storeWorkloads(db: Database): Workload[] {
  const value = values()
  let written = 0
  // Multiplying by a prime scatters the writes over the keys.
  const keyAt = (index: number): string => String((index * 7919) % KEYS).padStart(16, '0')
  const next = (): string => keyAt(written++)
  const stored = (): string => keyAt(Math.floor(Math.random() * written))
  return [
    [
      'put, in batches of 1,000',
      () => db.tx(times(BATCH, () => ({ type: 'put' as const, key: next(), value: value() }))),
    ],
    ['put, one at a time', () => db.put(next(), value()).then(() => 1)],
    ['put, 100 at once', () => together(IN_FLIGHT, () => db.put(next(), value()))],
    ['put with sync, one at a time', () => db.put(next(), value(), { sync: true }).then(() => 1)],
    ['put with sync, 100 at once', () => together(IN_FLIGHT, () => db.put(next(), value(), { sync: true }))],
    ['getSync', () => times(IN_FLIGHT, () => db.getSync(stored())).length],
    ['get, 100 at once', () => together(IN_FLIGHT, () => db.get(stored()))],
    ['scan, rows', async () => (await db.iterator({ gte: stored(), limit: BATCH }).toArray()).length],
  ]
}

function queueWorkloads(messaging: Messaging): Workload[] {
  const value = values()
  const [backlog, live] = [messaging.queue('backlog'), messaging.queue('live')]
  live.work(() => {}, { prefetch: IN_FLIGHT })
  return [
    ['queue: add, one at a time', () => backlog.add(value()).then(() => 1)],
    ['queue: add, in batches of 1,000', async () => (await backlog.addMany(times(BATCH, value))).length],
    [
      'queue: add and work, prefetch 100',
      () =>
        live
          .addMany(times(BATCH, value))
          .then(() => live.idle())
          .then(() => BATCH),
    ],
    ['queue: run, one at a time', () => live.run(value()).then(() => 1)],
  ]
}
