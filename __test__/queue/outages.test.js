// A working queue rides out a failure of the system.
import test from 'ava'
import { outages, startWithOutage } from '../support/outages.js'

async function program({ open, openMessaging }, folder, begin) {
  const { setTimeout } = require('node:timers/promises')
  const { once } = require('node:events')
  const padding = require('node:crypto').randomBytes(5000).toString('hex')
  const db = await open(`${folder}/db`, { rocksdb: { write_buffer_size: 262_144, db_write_buffer_size: 1 << 20 } })
  const messaging = await openMessaging({ db })
  const queue = messaging.queue('jobs')
  const [added, handled] = [[], new Set()]
  const add = () =>
    queue.add(padding).then(
      (id) => void added.push(id),
      ({ code }) => code,
    )
  let [runs, completed, warnings, release] = [0, 0, 0]
  const released = new Promise((resolve) => (release = resolve))
  process.removeAllListeners('warning').on('warning', () => warnings++)
  const warned = once(process, 'warning')
  queue.on('completed', () => completed++)
  queue.work((task) => released.then(() => void (runs++, handled.add(task.id))), { prefetch: 2 })
  for (let n = 0; n < 10; n++) await add()

  const end = begin()
  let code
  while (!code) code = await add()
  release()
  await Promise.all([warned, setTimeout(300)])
  // RocksDB may free enough in the background for some acks to be stored.
  const isCalm = warnings < 20 && runs - completed < 20
  end()

  // Nothing announces the recovery.
  while (await add()) await setTimeout(50)
  const isBusy = ({ ready, active, delayed }) => ready + active + delayed > 0
  while (isBusy(await queue.counts())) await setTimeout(50)
  const { dead } = await queue.counts()
  await messaging.close()
  await db.close()
  console.log(JSON.stringify({ code, isCalm, dead, dropped: added.filter((id) => !handled.has(id)) }))
}

for (const outage of outages) {
  test(`with ${outage}, add gives IO, and the worker finishes every task once it is mended`, async (t) => {
    const { stdout, ...end } = await startWithOutage(t, outage, program).ended
    t.deepEqual(end, { code: 0, signal: null, stderr: '' })
    t.deepEqual(JSON.parse(stdout), { code: 'IO', isCalm: true, dead: 0, dropped: [] })
  })
}
