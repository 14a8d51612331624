// Whether a queue slows down or grows with its backlog or its age: `npm run build && node benchmark/backlog.js [TASKS]`.
import assert from 'node:assert/strict'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { open, openMessaging } from '../dist/index.js'
import { valueAt } from './data.js'

const total = Number(process.argv[2] ?? 10_000_000)
const SAMPLE = Math.min(500_000, total / 4)
const datas = Array.from({ length: 1000 }, (_, index) => valueAt(index).toString('base64', 0, 150))
const folder = mkdtempSync(join(tmpdir(), 'rockery-backlog-'))

let db = await open(folder)
let queue = (await openMessaging({ db })).queue('tasks')

/** @param {number} count */
async function add(count) {
  for (let added = 0; added < count; added += datas.length) await queue.addMany(datas)
}

/**
 * Gives the tasks a second.
 * @param {number} count
 */
async function drain(count) {
  const started = performance.now()
  let done = 0
  await new Promise((resolve) => {
    const worker = queue.work(() => void (++done === count && resolve(worker.close())), { prefetch: 100 })
  })
  return (1000 * done) / (performance.now() - started)
}

/** @param {string} stage */
async function measure(stage) {
  await db.close()
  const started = performance.now()
  db = await open(folder)
  queue = (await openMessaging({ db })).queue('tasks')
  const opening = performance.now() - started
  const rate = await drain(SAMPLE)
  const { rss, heapUsed } = process.memoryUsage()
  const [memory, heap] = [rss, heapUsed].map((bytes) => Math.round(bytes / 2 ** 20))
  console.log(
    `${stage}: opens in ${Math.round(opening)} ms, drains ${Math.round(rate)} a second, ${memory} MiB (heap ${heap})`,
  )
}

try {
  // The first round only warms the compiler up.
  await add(SAMPLE).then(() => drain(SAMPLE))
  await add(SAMPLE).then(() => measure('fresh'))
  await add(total).then(() => measure(`${total} waiting`))
  await drain((await queue.counts()).ready)
  await add(SAMPLE).then(() => measure(`after ${total} have passed`))
  assert.deepEqual(await queue.counts(), { ready: 0, delayed: 0, active: 0, dead: 0 })
} finally {
  await db.close()
  rmSync(folder, { recursive: true })
}
