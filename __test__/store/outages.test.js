// While the system refuses, calls fail with a code. Afterwards all works again, and no resolved write is lost.
import test from 'ava'
import { outages, startWithOutage } from '../support/outages.js'

async function program({ open }, folder, begin, closeDuring) {
  const { setTimeout } = require('node:timers/promises')
  const value = require('node:crypto').randomBytes(10_000)
  const options = { rocksdb: { write_buffer_size: 262_144 } }
  let db = await open(`${folder}/db`, options)
  const stored = []
  const outcome = (promise) =>
    promise.then(
      () => 'ok',
      ({ code }) => code,
    )
  const put = (key, sync) => outcome(db.put(key, value, { sync }).then(() => stored.push(key)))
  const upkeep = async (family) => ({
    flush: await outcome(db.flush()),
    compact: await outcome(db.compact()),
    createCf: await outcome(db.createCf(family)),
    backup: await outcome(db.createBackup(`${folder}/backups`)),
  })
  await put('first')

  const end = begin()
  const during = { put: 'ok' }
  while (during.put === 'ok') during.put = await put(`${stored.length}`)
  Object.assign(during, await upkeep('during'), { read: await db.has('first') })
  if (closeDuring) await db.close()
  end()
  if (closeDuring) db = await open(`${folder}/db`, options)

  // Nothing announces the recovery.
  while ((await put('resumed', true)) !== 'ok') await setTimeout(50)
  const after = { put: 'ok' }
  for (let n = 0; n < 100 && after.put === 'ok'; n++) after.put = await put(`after ${n}`)
  Object.assign(after, await upkeep('after'))
  await db.close()
  db = await open(`${folder}/db`)
  const lost = (await db.multiGet(stored)).filter((found) => !found?.equals(value)).length
  console.log(JSON.stringify({ during, after, lost, families: db.cfNames }))
}

const all = (outcome) => ({ put: outcome, flush: outcome, compact: outcome, createCf: outcome, backup: outcome })

for (const outage of outages) {
  for (const [closeDuring, title] of [
    [false, 'calls give IO, and work again once it is mended'],
    [true, 'the database closes, and loses no resolved write'],
  ]) {
    test(`with ${outage}, ${title}`, async (t) => {
      const { stdout, ...end } = await startWithOutage(t, outage, `(...all) => (${program})(...all, ${closeDuring})`)
        .ended
      t.deepEqual(end, { code: 0, signal: null, stderr: '' })
      const { families, ...outcomes } = JSON.parse(stdout)
      // A family needs so little room that it may fit in what RocksDB frees meanwhile. Then it must be kept.
      const didFit = outage === 'a full disk' && outcomes.during.createCf === 'ok' && families.includes('during')
      const during = { ...all('IO'), createCf: didFit ? 'ok' : 'IO', read: true }
      t.deepEqual(outcomes, { during, after: all('ok'), lost: 0 })
    })
  }
}

/** With one descriptor to spare, a flush makes its new log and then fails in the background, on its table. */
async function failOnTable({ open }, folder, begin, call, closeDuring) {
  const [fs, { setTimeout }] = [require('node:fs'), require('node:timers/promises')]
  let db = await open(`${folder}/db`)
  await db.put('k', 'v')
  const spare = fs.openSync('/dev/null')
  const end = begin({ keepTaking: false })
  fs.closeSync(spare)
  const code = await db[call](...(call === 'createCheckpoint' ? [`${folder}/copy`] : [])).catch((error) => error.code)
  if (closeDuring) await db.close()
  end()
  if (closeDuring) db = await open(`${folder}/db`)
  while (await db.flush().catch(() => true)) await setTimeout(50)
  console.log(code, String(await db.get('k')))
  await db.close()
}

for (const [call, closeDuring] of [
  ['flush', false],
  ['compact', true],
  ['createCheckpoint', false],
]) {
  test(`${call} gives IO rather than wait for a table that cannot be made`, async (t) => {
    const source = `(...all) => (${failOnTable})(...all, '${call}', ${closeDuring})`
    const { ended } = startWithOutage(t, 'too few file descriptors', source)
    t.deepEqual(await ended, { code: 0, signal: null, stdout: 'IO v\n', stderr: '' })
  })
}
