// Concurrent transactions end as if they had run one after another.
import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises'
import test from 'ava'
import * as rockery from 'rockery'
import { temporaryDatabase } from '../support/folders.js'
import { inThread } from '../support/threads.js'

const { int64, json, utf8 } = rockery
const numbers = { keys: utf8, values: json() }
const times = (count, run) => Promise.all(Array.from({ length: count }, (_, i) => run(i)))

function increment(db, pause, options) {
  return db.tx(async (tx) => {
    const n = (await tx.get('n')) ?? 0
    await pause?.()
    tx.put('n', n + 1)
    return n
  }, options)
}

/** Gives how often a transaction runs if `interfere` comes between its first read and its commit. */
async function runsDespite(db, read, interfere) {
  let runs = 0
  await db.tx(async (tx) => {
    await read(tx)
    if (++runs === 1) await interfere()
    tx.delete('elsewhere')
  })
  return runs
}

/** Moves money among ten accounts, which exist only while they have any. Gives each total that an audit saw. */
async function transfer({ open, json, utf8 }, path, seed) {
  const db = await open(path, { keys: utf8, values: json() })
  const random = (below) => (seed = (seed * 48_271) % 2_147_483_647) % below
  const totals = new Set()
  const audit = (entries) => totals.add(entries.reduce((sum, { value }) => sum + value, 0))
  async function step(kind, from, to, wanted) {
    function move(tx, [had = 0]) {
      const amount = Math.min(had, wanted)
      if (had === amount) tx.delete(from)
      else tx.put(from, had - amount)
      tx.put(to, (tx.getSync(to) ?? 0) + amount)
    }
    if (kind === 0) return db.txSync((tx) => move(tx, [tx.getSync(from)]))
    return db.tx(async (tx) => {
      const balances = await tx.multiGet([from, to])
      if (kind === 1) await new Promise(setImmediate)
      if (kind !== 2) move(tx, balances)
      if (kind <= 3) audit(await tx.iterator({ reverse: wanted % 2 === 0 }).toArray())
    })
  }
  const plan = () => Array.from({ length: 40 }, () => [random(8), `${random(10)}`, `${random(10)}`, random(150)])
  await Promise.all(
    Array.from({ length: 8 }, plan).map(async (steps) => {
      for (const one of steps) await step(...one)
    }),
  )
  audit([...db.iterator()])
  await db.close()
  return [...totals]
}

test('transfers in three threads keep their sum, at every moment', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  await times(10, (i) => db.put(`${i}`, 100))
  const others = [1, 2].map((seed) => inThread(t, transfer, db.path, seed))
  t.deepEqual(await Promise.all([...others, transfer(rockery, db.path, 3)]), [[1000], [1000], [1000]])
})

test('transactions that read the same keys and write different ones cannot skew', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  const doctors = ['a', 'b', 'c', 'd', 'e']
  await times(5, (i) => db.put(doctors[i], true))
  const onCall = async (reader) => (await reader.multiGet(doctors)).filter(Boolean).length
  await times(5, (i) => db.tx(async (tx) => (await onCall(tx)) > 1 && tx.put(doctors[i], false)))
  t.is(await onCall(db), 1)
})

test('transactions that scan a range and insert into it see no phantoms', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  const seats = (reader, reverse) => reader.prefixIterator('seat:', { reverse }).toArray()
  await times(100, (i) => db.tx(async (tx) => (await seats(tx, i % 2 === 0)).length < 30 && tx.put(`seat:${i}`, i)))
  t.is((await seats(db, false)).length, 30)
})

test('a thousand concurrent increments all succeed, slow ones among them', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  const seen = await times(1000, (i) => increment(db, i % 100 === 0 ? () => delay(10) : i % 2 ? nextTurn : undefined))
  t.is(new Set(seen).size, 1000)
  t.is(await db.get('n'), 1000)
})

test('a slow transaction gets its turn beside a fast rival', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  const slow = { isDone: false }
  const done = increment(db, () => delay(20)).finally(() => (slow.isDone = true))
  let fast = 0
  for (; !slow.isDone; fast++) await increment(db)
  await done
  t.is(await db.get('n'), fast + 1)
})

test('txSync in two threads and tx in a third lose no increment', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  async function incrementSync({ open, json }, path) {
    const theirs = await open(path, { values: json() })
    for (let i = 0; i < 1000; i++) theirs.txSync((tx) => tx.put('n', (tx.getSync('n') ?? 0) + 1))
  }
  const threads = times(2, () => inThread(t, incrementSync, db.path))
  while (!(await db.has('n'))) await delay(1)
  await Promise.all([threads, times(300, () => increment(db))])
  t.is(await db.get('n'), 2300)
})

const reads = {
  get: (tx) => tx.get('k'),
  multiGet: (tx) => tx.multiGet(['k', ...Array(300).fill('x')]),
  scan: (tx) => tx.iterator({ gte: 'j', lt: 'l' }).toArray(),
}
const writes = {
  put: (db) => db.put('k', 2n),
  putSync: (db) => db.putSync('k', 2n),
  delete: (db) => db.delete('k'),
  merge: (db) => db.merge('k', 1n),
  deleteRange: (db) => db.deleteRange('a', 'z'),
  clear: (db) => db.clear(),
}

test('any plain write to what a transaction read runs it again, awaited or not', async (t) => {
  const db = await temporaryDatabase(t, { keys: utf8, values: int64, merge: 'add' })
  for (const [readName, read] of Object.entries(reads)) {
    for (const [writeName, write] of Object.entries(writes)) {
      for (const interfere of [() => write(db), () => void write(db)]) {
        await db.put('k', 1n)
        t.is(await runsDespite(db, read, interfere), 2, `${readName} against ${writeName}`)
      }
    }
    t.is(await runsDespite(db, read, () => db.put('l', 1n)), 1)
  }
})

test('a transaction inside another is separate, even when the outer one has the turn', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  let runs = 0
  const outer = db.tx(async (tx) => {
    tx.put('outer', (await tx.get('n')) ?? 0)
    if (++runs === 3) throw new Error('undone')
    await increment(db)
  })
  await t.throwsAsync(outer, { message: 'undone' })
  t.deepEqual(await db.multiGet(['n', 'outer']), [2, undefined])
})

test('a transaction that always conflicts gives CONFLICT after its attempts', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  let runs = 0
  function spoiled(tx) {
    tx.put('copy', tx.getSync('n') ?? 0)
    db.putSync('n', ++runs)
  }
  await t.throwsAsync(db.tx(spoiled, { attempts: 3 }), { code: 'CONFLICT' })
  t.throws(() => db.txSync(spoiled, { attempts: 4 }), { code: 'CONFLICT' })
  await t.throwsAsync(db.tx(spoiled), { code: 'CONFLICT' })
  t.deepEqual(await db.multiGet(['n', 'copy']), [107, undefined])
})

/** Starts a transaction that conflicts once, and resolves when it holds the turn, which it never gives back. */
function holdTurn(db, options) {
  return new Promise((resolve) => {
    let runs = 0
    const pause = () => (++runs === 1 ? db.put('n', 10) : new Promise(() => resolve({ holder })))
    const holder = increment(db, pause, options)
  })
}

test('a function that never returns holds up neither plain writes nor other transactions', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  await holdTurn(db)
  await db.put('n', 20)
  t.is(await increment(db), 20)
})

test('a signal ends a transaction in its function, and one that waits for its turn', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  const controller = new AbortController()
  const { holder } = await holdTurn(db, { signal: controller.signal })
  // On a slow machine the holder's turn runs out. The waiter then runs again, and must not finish either.
  let runs = 0
  const waiter = increment(db, () => (++runs === 1 ? db.put('n', 20) : new Promise(() => {})), {
    signal: controller.signal,
  })
  const reason = new Error('enough')
  const endings = [holder, waiter].map((ended) => t.throwsAsync(ended, { is: reason }))
  while ((await db.get('n')) === 10);
  await db.put('after', 0)
  controller.abort(reason)
  await Promise.all(endings)
  t.is(await increment(db), 20)
})

test('close ends the transactions that wait for a turn, and keeps those that resolved', async (t) => {
  const db = await temporaryDatabase(t, numbers)
  const other = await rockery.open(db.path, numbers)
  const increments = Array.from({ length: 200 }, () => increment(other))
  const outcomes = Promise.allSettled(increments)
  // The sixth to commit need not be the sixth that was called: one whose turn runs out goes to the back.
  await Promise.any(increments.map(async (seen) => (await seen) === 5 || Promise.reject()))
  await other.close()
  const codes = (await outcomes).map(({ reason }) => reason?.code)
  t.deepEqual(new Set(codes), new Set([undefined, 'CLOSED']))
  t.is(await increment(db), codes.filter((code) => !code).length)
})
