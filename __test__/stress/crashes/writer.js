// The process that is killed: it does everything at once, and records what has resolved.
// Given a line of input it comes to rest instead, with a last write that only the background fsync covers.
import { once } from 'node:events'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { open, openMessaging, purgeBackups } from 'rockery'
import { chance } from './chance.js'
import { CODECS, FAMILIES, familiesOf, handle, keyOf, lastStep, QUEUE, valueOf } from './layout.js'
import { recorder } from './record.js'

const { path, backups, record, round, seed, syncOneIn } = JSON.parse(process.argv[2])
const below = chance(seed)
const note = recorder(record)
const sometimes = () => syncOneIn > 0 && below(syncOneIn) === 0

// It must not outlive a harness that is itself killed.
process.stdin.on('end', () => process.exit(1))
console.log('opening')
const db = await open(path)
const families = {}
for (const name of FAMILIES) families[name] = await db.createCf(name, CODECS)
const { left, right, tasks } = families
const messaging = await openMessaging({ db })
const syncQueue = sometimes()
const queue = messaging.queue('jobs', { ...QUEUE, sync: syncQueue })
let step = lastStep(families)
let stored = step
let serial = 0

async function writeStep(sync) {
  const n = ++step
  const puts = familiesOf(n).map((name) => ({ type: 'put', cf: families[name], key: keyOf(n), value: valueOf(n) }))
  await (puts.length > 1 ? db.tx(puts, { sync }) : puts[0].cf.put(keyOf(n), valueOf(n), { sync }))
  stored = Math.max(stored, n)
  note('step', { n, sync })
}

const activities = {
  steps: () => Promise.all(Array.from({ length: 1 + below(4) }, () => writeStep(sometimes()))),

  async transfer() {
    const sync = sometimes()
    const n = await db.tx(
      async (tx) => {
        const next = ((await tx.cf(left).get('account')) ?? 0) + 1
        tx.cf(left).put('account', next)
        tx.cf(right).put('account', ((await tx.cf(right).get('account')) ?? 0) - 1)
        return next
      },
      { sync },
    )
    note('transfer', { n, sync })
  },

  async add() {
    const marked = below(2) === 0
    const name = `${marked ? 'marked' : 'plain'}-${round}-${serial++}`
    const options = [{}, { group: `g${below(3)}` }, { key: name }, { priority: 1 }, { delay: 5 }][below(5)]
    if (marked) await db.tx((tx) => (tx.cf(tasks).put(`mark/${name}`, 1), queue.add(name, { ...options, tx })))
    else await queue.add(name, options)
    note('add', { name, sync: syncQueue })
    await setTimeout(below(3))
  },

  async changeFamilies() {
    await setTimeout(below(60))
    const name = db.cfNames.find((other) => other.startsWith('extra'))
    if (name) {
      note('dropping', { name })
      await db.dropCf(name)
      note('dropped', { name, sync: true })
    } else {
      const family = await db.createCf(`extra-${round}-${serial++}`, { compression: 'zstd' })
      note('created', { name: family.name, sync: true })
      await family.put('key', 'value')
    }
  },

  async compact() {
    await setTimeout(below(60))
    await families[FAMILIES[below(3)]][below(2) ? 'flush' : 'compact']()
    note('compaction')
  },

  async backUp() {
    await setTimeout(below(200))
    const n = stored
    note('backup', { id: (await db.createBackup(backups)).id, n, sync: true })
    await purgeBackups(backups, 2)
  },
}

const worker = queue.work(
  async (task) => {
    await handle(db, tasks, task)
    note('ack', { name: task.data, sync: syncQueue })
  },
  { prefetch: 4 },
)
const rest = new AbortController()
const loops = Object.values(activities).map(async (activity) => {
  while (!rest.signal.aborted) await activity().then(() => setImmediate())
})
console.log('running')

await once(process.stdin, 'data')
rest.abort()
await Promise.all([...loops, worker.close()])
await writeStep(false)
console.log('resting')
