// One random sequence of lifetimes: node --expose-gc lifetimes.child.js <folder> <seed> <steps>
import { once } from 'node:events'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { open } from 'rockery'

const [folder, seed, steps] = isMainThread ? process.argv.slice(2) : workerData
const EXPECTED = new Set(['CLOSED', 'UNKNOWN_CF'])

let state = Number(seed)
function below(limit) {
  state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
  return Math.floor((state / 2 ** 32) * limit)
}
const pick = (items) => items[below(items.length)]
const take = (items) => items.splice(below(items.length), 1)[0]

const [handles, families, children, threads] = [[], [], [], []]
const rows = Array.from({ length: 200 }, (_, i) => [`${1000 + i}`, 'v'.repeat(200)])
const never = new Promise(() => {})
const target = () => pick(below(2) && families.length > 0 ? families : handles)

/** Keeps `child` for later steps, and begins to use it. */
function keep(child, use, end) {
  children.push({ use: () => use(child), end: () => end(child) })
  return use(child)
}

async function openOne() {
  handles.push(await open(`${folder}/${below(2)}`, { rocksdb: { write_buffer_size: 65_536 } }))
}

/** Steps that finish, so they may be awaited. */
const finite = [
  openOne,
  () => take(handles).close(),
  async () => families.push(await pick(handles).createCf(`family ${below(2)}`)),
  () => pick(handles).dropCf(`family ${below(2)}`),
  (to = target()) => Promise.all(rows.map(([key, value]) => to.put(key, value))),
  () => target().put('synced', 'v', { sync: true }),
  () => target().multiGet([...rows, ...rows].map(([key]) => key)),
  () => target().compact(),
  () => target().ingest(rows),
  () =>
    keep(
      target().iterator(),
      (cursor) => cursor.nextMany(1 + below(50)),
      (cursor) => cursor.close(),
    ),
  () =>
    keep(
      pick(handles).snapshot(),
      (snapshot) => snapshot.iterator().next(),
      (snapshot) => snapshot.close(),
    ),
  () => pick(children)?.use(),
  () => take(children)?.end(),
  () => void take(pick([handles, families, children])),
  () => globalThis.gc(),
]

/** Steps that leave something open for good. */
const endless = [
  async () => {
    for await (const change of pick(handles).changes()) void change
  },
  () =>
    target().ingest(
      (async function* () {
        yield* rows
        await never
      })(),
    ),
  () =>
    pick(handles).tx((tx) =>
      tx
        .iterator()
        .next()
        .then(() => never),
    ),
]

async function changeThreads() {
  if (threads.length > below(3)) return take(threads).terminate()
  const thread = new Worker(new URL(import.meta.url), { workerData: [folder, below(2 ** 31), steps] })
  threads.push(thread)
  await once(thread, 'message')
}

async function attempt(step) {
  try {
    await step()
  } catch (error) {
    if (!EXPECTED.has(error.code)) throw error
  }
}

for (let step = 0; step < Number(steps); step++) {
  if (handles.length === 0) await openOne()
  if (step === 5) parentPort?.postMessage('busy')
  if (isMainThread && below(15) === 0) await changeThreads()
  else if (below(8) === 0) void attempt(pick(endless))
  else if (below(3) === 0) void attempt(pick(finite))
  else await attempt(pick(finite))
}

if (isMainThread) console.log('done')
if (below(2) === 0) process.exit(0)
await Promise.all(threads.map((thread) => thread.terminate()))
// A feed keeps its thread alive until its handle closes, and some handles have been let go of.
await Promise.all(handles.map((db) => db.close()))
process.exit(0)
