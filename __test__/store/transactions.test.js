import test from 'ava'
import { json, utf8 } from 'rockery'
import { temporaryDatabase } from '../support/folders.js'
import { coded, fill, keysOf, numbered, pairsOf } from './entries.js'

const codecs = { keys: utf8, values: json() }

/** Runs two transactions so that both have read before either commits. */
function race(db, read, write) {
  let release
  let readers = 0
  const bothHaveRead = new Promise((resolve) => (release = resolve))
  const run = (name) =>
    db.tx(async (tx) => {
      const seen = await read(tx)
      if (++readers === 2) release()
      await bothHaveRead
      write(tx, name, seen)
    })
  return Promise.all([run('a'), run('b')])
}

test('a transaction gives what its function returns, and shows nothing before it commits', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  const other = await db.createCf('other', codecs)
  const result = await db.tx(async (tx) => {
    tx.put('a', 1)
    tx.cf(other).put('a', 2)
    t.deepEqual([await db.get('a'), await other.get('a')], [undefined, undefined])
    return [await tx.get('a'), await tx.cf(other).get('a'), String(await tx.cf('other').get('a'))]
  })
  t.deepEqual([result, db.getSync('a'), other.getSync('a')], [[1, 2, '2'], 1, 2])
})

test('a throw stores nothing, and comes out as it is', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  const error = new Error('mine')
  function fail(tx) {
    tx.put('a', 1)
    throw error
  }
  await t.throwsAsync(db.tx(fail), { is: error })
  t.throws(() => db.txSync(fail), { is: error })
  t.is(db.latestSequenceNumber, 0)
})

test('a transaction sees unawaited earlier writes', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  void db.put('a', 1)
  t.is(await db.tx((tx) => tx.get('a')), 1)
  void db.put('a', 2)
  t.is(
    db.txSync((tx) => tx.getSync('a')),
    2,
  )
})

test('a scan shows staged writes as gets do, and keeps to its bounds', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  const keys = numbered(400)
  await fill(
    db,
    keys.filter((_, index) => index % 2),
  )
  await db.tx(async (tx) => {
    for (const [index, key] of keys.entries()) {
      if (index % 5 === 0 || (index > 100 && index < 200)) tx.delete(key)
      else if (index % 3 === 0) tx.put(key, 'staged')
    }
    const range = { gt: keys[6], lte: keys[393] }
    const pairs = keys.slice(7, 394).map((key) => [key, tx.getSync(key)])
    const expected = pairs.filter(([, value]) => value)
    t.deepEqual(await pairsOf(tx.iterator(range)), expected)
    t.deepEqual(await pairsOf(tx.iterator({ ...range, reverse: true })), expected.toReversed())
    t.deepEqual(await pairsOf(tx.iterator({ ...range, limit: 60 })), expected.slice(0, 60))
  })
})

test('a scan does not meet the writes that its own loop stages', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  await fill(db, ['a'])
  await db.tx(async (tx) => {
    tx.put('b', 0)
    for await (const { key } of tx.iterator()) tx.put(`${key}+`, 0)
  })
  t.deepEqual(await keysOf(db.iterator()), ['a', 'a+', 'b', 'b+'])
})

const countsOfKeys = {
  get: async (tx) => [await tx.get('a'), await tx.get('b')].filter(Boolean).length,
  has: async (tx) => Number(await tx.has('a')) + Number(await tx.has('b')),
  multiGet: async (tx) => (await tx.multiGet(['a', 'b'])).filter(Boolean).length,
  multiGetSync: (tx) => tx.multiGetSync(['a', 'b']).filter(Boolean).length,
  'a scan': async (tx) => (await tx.iterator({ gte: 'a', lte: 'b' }).toArray()).length,
  'a reverse scan': (tx) => [...tx.iterator({ reverse: true, limit: 1 })].length,
}

for (const [name, count] of Object.entries(countsOfKeys)) {
  test(`two transactions that read by ${name} and write different keys act one after the other`, async (t) => {
    const db = await temporaryDatabase(t, codecs)
    await race(db, count, (tx, key, seen) => tx.put(key, seen + 1))
    t.deepEqual(db.multiGetSync(['a', 'b']).toSorted(), [1, 2])
  })
}

test('a thousand concurrent increments of one key all count', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  await Promise.all(numbered(1000).map(() => db.tx(async (tx) => tx.put('n', ((await tx.get('n')) ?? 0) + 1))))
  t.is(db.getSync('n'), 1000)
})

test('a transaction that always conflicts gives up after its attempts', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  let runs = 0
  function conflict(tx) {
    tx.getSync('a')
    db.putSync('a', ++runs)
    tx.put('b', 1)
  }
  await t.throwsAsync(db.tx(conflict, { attempts: 3 }), coded('CONFLICT'))
  t.throws(() => db.txSync(conflict, { attempts: 2 }), coded('CONFLICT'))
  t.deepEqual([runs, db.hasSync('b')], [5, false])
})

test('a range delete conflicts with a read, and a write beside a scan does not', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  await fill(db, ['b'])
  const once = (write) =>
    db.tx(
      async (tx) => {
        await tx.prefixIterator('b').toArray()
        await write()
        tx.put('result', 1)
      },
      { attempts: 1 },
    )
  await once(() => fill(db, ['a', 'c']))
  await t.throwsAsync(
    once(() => db.deleteRange('a', 'c')),
    coded('CONFLICT'),
  )
})

test('a transaction inside another is a separate one', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  const outer = db.tx(async (tx) => {
    tx.put('outer', 1)
    await db.tx((inner) => inner.put('inner', inner.hasSync('outer')))
    throw new Error('abandoned')
  })
  await t.throwsAsync(outer, { message: 'abandoned' })
  t.deepEqual(await pairsOf(db.iterator()), [['inner', false]])
})

test('an abort rejects with its reason and stores nothing, though the function never ends', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  const controller = new AbortController()
  const reason = new Error('enough')
  function hang(tx) {
    tx.put('a', 1)
    setImmediate(() => controller.abort(reason))
    return new Promise(() => {})
  }
  await t.throwsAsync(db.tx(hang, { signal: controller.signal }), { is: reason })
  await t.throwsAsync(db.tx(t.fail, { signal: controller.signal }), { is: reason })
  t.false(db.hasSync('a'))
})

test('txSync refuses a function that returns a promise, and stores nothing', async (t) => {
  const db = await temporaryDatabase(t, codecs)
  t.throws(() => db.txSync(async (tx) => tx.put('a', 1)), coded('INVALID_ARGUMENT'))
  t.false(db.hasSync('a'))
})
