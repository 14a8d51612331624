import test from 'ava'
import { startWithOutage } from '../support/outages.js'

async function fillAndFree({ open }, folder, begin) {
  const [fs, { setTimeout }] = [require('node:fs'), require('node:timers/promises')]
  const value = require('node:crypto').randomBytes(10_000)
  let db = await open(`${folder}/db`)
  const end = begin()
  // A little room, which the writes then use up.
  fs.truncateSync(`${folder}/ballast`, fs.statSync(`${folder}/ballast`).size - (2 << 20))
  const stored = []
  const put = (key) =>
    db.put(key, value).then(
      () => void stored.push(key),
      ({ code }) => code,
    )
  let code
  while (!code) code = await put(`${stored.length}`)
  const isReadable = await db.has('0')
  end()
  // RocksDB looks for room every few seconds, and tells nobody when it has found some.
  while (await put('resumed')) await setTimeout(100)
  await db.close()
  db = await open(`${folder}/db`)
  const lost = (await db.multiGet(stored)).filter((found) => !found?.equals(value)).length
  console.log(JSON.stringify({ code, isReadable, lost, some: stored.length > 10 }))
}

test('a full disk gives IO and loses no resolved write, and writes resume once there is room', async (t) => {
  const { stdout, ...end } = await startWithOutage(t, 'a full disk', fillAndFree).ended
  t.deepEqual(end, { code: 0, signal: null, stderr: '' })
  t.deepEqual(JSON.parse(stdout), { code: 'IO', isReadable: true, lost: 0, some: true })
})
