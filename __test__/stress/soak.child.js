// The work of the soak: `soak.child.js FOLDER SEED DURATION`. Prints 120 samples at most, as lines of JSON.
import assert from 'node:assert/strict'
import { createHash } from 'node:crypto'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { int64, msgpack, open, openMessaging, utf8 } from 'rockery'

const [folder, seed, duration] = process.argv.slice(2)
const BATCH = 20
let draws = 0
const bytes = (outputLength) => createHash('shake128', { outputLength }).update(`${seed} ${draws++}`).digest()
const below = (limit) => bytes(4).readUInt32LE() % limit
const times = (work) => Promise.all(Array.from({ length: BATCH }, (_, index) => work(index)))

// Small budgets, so that every cache is full and every file has been replaced early in the run.
const db = await open(folder, { cacheSize: 8 << 20, rocksdb: { max_total_wal_size: 8 << 20 } })
const rows = await db.createCf('rows', { keys: utf8, values: msgpack() })
const sessions = await db.createCf('sessions', { keys: utf8, ttl: 2000 })
const totals = await db.createCf('totals', { keys: utf8, values: int64, merge: 'add' })
const owner = await openMessaging({ db })
const jobs = owner.queue('jobs', { keepDone: 1000, backoff: { initial: 1, factor: 1, max: 1 } })
jobs.work(
  async (task) => {
    if (task.data.flaky && task.attempt === 1) throw new Error('Try again')
    await db.tx(async (tx) => {
      tx.cf(totals).merge('jobs', 1n)
      await task.ack({ tx })
    })
  },
  { prefetch: 10 },
)
await owner.service('echo').serve((data, call) => call.ask(data))
await owner.service('chunks').serve(async function* (data) {
  yield* [data, data, data]
})
await owner.topic('news').subscribe('>', () => {}, { durable: 'archive' })
const [archive] = await owner.topic('news').durables()

async function useStore(round) {
  await times(async (index) => {
    const key = `row ${below(2000)}`
    await (index % 5 ? rows.put(key, { round, data: bytes(500) }) : rows.delete(key))
    await Promise.all([rows.get(key), sessions.put(`${round} ${index}`, 'here')])
  })
  const snapshot = db.snapshot()
  await snapshot.cf(rows).iterator({ limit: 50 }).toArray()
  snapshot.close()
  if (round % 100 === 0) await sessions.compact()
}

async function useMessaging(messaging, round) {
  const options = [{}, { priority: 1 }, { delay: 2 }, { group: `group ${round}` }, { key: `key ${round}` }]
  const add = (index) => messaging.queue('jobs').add({ flaky: below(10) === 0, data: bytes(500) }, options[index])
  const subscription = await messaging.topic('news').subscribe(`${round}.*`, () => {})
  await times(async (index) => {
    await add(index)
    assert.equal(await messaging.service('echo').request(index, { answer: (asked) => asked + 1 }), index + 1)
    await messaging.topic('news').publish(`${round}.${index}`, bytes(100))
  })
  for await (const chunk of messaging.service('chunks').stream(round)) assert.equal(chunk, round)
  await Promise.all([subscription.close(), jobs.idle(), archive.queue.idle()])
}

function sample(rounds) {
  globalThis.gc()
  const { rss, heapUsed: heap, arrayBuffers: buffers } = process.memoryUsage()
  const sizes = readdirSync(folder).map((name) => statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0)
  const disk = sizes.reduce((sum, size) => sum + size)
  console.log(JSON.stringify({ rounds, rss, heap, buffers, descriptors: readdirSync('/dev/fd').length, disk }))
}

const start = performance.now()
let [rounds, sampled] = [0, start]
while (rounds < 2 || performance.now() - start < Number(duration)) {
  const before = process.cpuUsage()
  await useStore(rounds)
  const guest = rounds % 2 ? await openMessaging({ connect: folder }) : undefined
  await useMessaging(guest ?? owner, rounds++)
  await guest?.close()
  if (performance.now() - sampled > duration / 120) {
    sample(rounds)
    sampled = performance.now()
  }
  // Resting three times as long as the work took keeps to a quarter of a core.
  const { user, system } = process.cpuUsage(before)
  await sleep((3 * (user + system)) / 1000)
}
assert.equal(await totals.get('jobs'), BigInt(rounds * BATCH))
await db.close()
