// Holds a database against the record of the writes that must have survived.
import assert from 'node:assert/strict'
import { check, open, openMessaging, restoreBackup } from 'rockery'
import { CODECS, FAMILIES, familiesOf, handle, keyOf, lastStep, QUEUE, valueOf } from './layout.js'

const all = (record, what) => record.filter((entry) => entry.what === what)
const highest = (record, what) => all(record, what).reduce((most, { n }) => Math.max(most, n), 0)
const familiesIn = (db) => Object.fromEntries(FAMILIES.map((name) => [name, db.cf(name, CODECS)]))

function under(family, prefix) {
  return new Map(Array.from(family.prefixIterator(prefix), ({ key, value }) => [key.slice(prefix.length), value]))
}

async function withDatabase(path, options, body) {
  const db = await open(path, options)
  try {
    await body(db)
  } finally {
    await db.close()
  }
}

function verifyContents(db, record) {
  const families = familiesIn(db)
  const last = lastStep(families)
  assert.ok(last >= highest(record, 'step'), `step ${highest(record, 'step')} had resolved, but the last is ${last}`)
  const chain = { left: under(families.left, 'step/'), right: under(families.right, 'step/') }
  for (let step = 1; step <= last; step++) {
    for (const name of familiesOf(step)) {
      if (chain[name].get(keyOf(step).slice(5)) === valueOf(step)) continue
      assert.fail(`not a prefix: step ${step} of ${last} is missing or wrong in ${name}`)
    }
  }

  const [credit, debit] = [families.left, families.right].map((family) => family.getSync('account') ?? 0)
  assert.equal(credit + debit, 0, 'half a transaction is stored')
  assert.ok(credit >= highest(record, 'transfer'), 'a transaction that had resolved is lost')

  const effects = under(families.tasks, 'effect/')
  for (const [name, runs] of effects) assert.equal(runs, 1, `the effect of ${name} happened ${runs} times`)
  for (const { name } of all(record, 'ack')) assert.ok(effects.has(name), `the effect of acked ${name} is lost`)

  const names = db.cfNames
  const doomed = new Set(all(record, 'dropping').map(({ name }) => name))
  for (const { name } of all(record, 'dropped')) assert.ok(!names.includes(name), `dropped ${name} is back`)
  for (const { name } of all(record, 'created')) {
    if (!doomed.has(name)) assert.equal(db.cf(name).options.compression, 'zstd', `${name} has lost its options`)
  }
}

export async function verifyClean(path) {
  assert.deepEqual((await check(path)).damage, [])
}

/** Changes no file, so recovery is left to the next writer, which may be killed in the middle of it. */
export async function verifyCrashed(path, record) {
  await verifyClean(path)
  await withDatabase(path, { mode: 'readOnly' }, (db) => verifyContents(db, record))
}

/** Runs the tasks that are left. Then each that was added has had its effect once, and no other has. */
export async function verifyDrained(path, record) {
  await withDatabase(path, {}, async (db) => {
    const { tasks } = familiesIn(db)
    const queue = (await openMessaging({ db })).queue('jobs', { ...QUEUE, sync: false })
    const { ready, delayed } = await queue.counts()
    const before = under(tasks, 'effect/').size
    const worker = queue.work((task) => handle(db, tasks, task), { prefetch: 50 })
    await queue.idle()
    await worker.close()
    verifyContents(db, record)
    const effects = under(tasks, 'effect/')
    assert.equal(effects.size - before, ready + delayed, 'the counts disagree with the tasks that ran')
    assert.deepEqual(await queue.counts(), { ready: 0, delayed: 0, active: 0, dead: 0 })
    for (const { name } of all(record, 'add')) assert.ok(effects.has(name), `added ${name} never ran`)
    const marked = [...effects.keys()].filter((name) => name.startsWith('marked'))
    assert.deepEqual(marked, [...under(tasks, 'mark/').keys()], 'a task and its transaction have parted')
  })
  await verifyClean(path)
}

/** The newest backup holds all that had resolved when the last recorded one began. */
export async function verifyBackup(backups, path, record) {
  if (all(record, 'backup').length === 0) return
  await restoreBackup(backups, path)
  await verifyCrashed(path, [{ what: 'step', n: highest(record, 'backup') }])
}
