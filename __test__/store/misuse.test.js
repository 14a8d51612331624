// Every method in every state, and with every wrong argument.
import test from 'ava'
import { listCf, open, RockeryError } from 'rockery'
import { temporaryDatabase } from '../support/folders.js'
import { coded, fill } from './entries.js'

const junk = [null, true, Symbol('junk')]
const notText = [...junk, undefined, 1, 1n, {}, Object.create(null), () => {}, ['a'], '\ud800']
const notOptions = [...junk, 1, 'a', [], () => {}, { unknown: 1 }]

/** An argument is a good value and then the wrong ones. */
const data = ['a', ...notText, new ArrayBuffer(1), new Uint16Array(1)]
const name = ['other', ...notText, '', 'a\0b', 'rockery:queue']
const keys = [['a'], ...junk, undefined, 'a', new Set(['a']), [null], ['a', undefined]]
const options = [undefined, ...notOptions, { sync: 1 }]
const range = [{}, ...notOptions, { gt: null }, { from: 1 }, { limit: 1.5 }, { limit: NaN }, { reverse: 1 }]
const work = [[], ...junk, undefined, 'a', {}, [undefined], [[]], [{}]]
const count = [1, ...junk, undefined, '1', -1, 1.5, NaN]

/** The arguments of each method. `async` ones must reject, and the others throw. */
const reader = {
  async: { get: [data], has: [data], multiGet: [keys] },
  sync: { getSync: [data], hasSync: [data], multiGetSync: [keys], iterator: [range], prefixIterator: [data, range] },
}
const extend = (base, async, sync) => ({ async: { ...base.async, ...async }, sync: { ...base.sync, ...sync } })
const pair = [data, data, options]
const entries = [[], ...junk, undefined, 'a', {}, [1], [['a']], [{}]]
const upkeep = { ingest: [entries], flush: [], compact: [range], approximateSize: [range] }
const path = ['never made', ...notText, '']
const family = extend(
  reader,
  { put: pair, merge: pair, deleteRange: pair, delete: [data, options], clear: [options], ...upkeep },
  {
    putSync: pair,
    mergeSync: pair,
    deleteSync: [data, options],
    keyMayExist: [data],
    property: [['rocksdb.stats', ...notText]],
  },
)
const database = extend(
  family,
  {
    createCf: [name, options],
    dropCf: [name],
    tx: [work, options],
    catchUp: [],
    createCheckpoint: [path],
    createBackup: [path],
  },
  { cf: [name, options], txSync: [work, options], snapshot: [], stats: [] },
)
const snapshot = extend(reader, {}, { cf: [name] })
const transaction = extend(snapshot, {}, { put: pair, merge: [data, data], delete: [data] })
const cursor = { async: { next: [], nextMany: [count], toArray: [] }, sync: { nextSync: [], valid: [], seek: [data] } }

const goodCall = (parameters) => [parameters.map(([good]) => good)]
const wrongCalls = (parameters) =>
  parameters.flatMap(([, ...wrong], index) => wrong.map((value) => goodCall(parameters)[0].with(index, value)))

async function expectAll(t, target, methods, calls, code) {
  const expected = { ...coded(code), instanceOf: RockeryError }
  for (const [kind, table] of Object.entries(methods)) {
    for (const [method, parameters] of Object.entries(table)) {
      for (const [index, args] of calls(parameters).entries()) {
        const label = `${method}, call ${index}`
        if (kind === 'async') await t.throwsAsync(target[method](...args), expected, label)
        else t.throws(() => target[method](...args), expected, label)
      }
    }
  }
}

async function prepared(t) {
  const db = await temporaryDatabase(t, { merge: 'append', families: { other: { merge: 'append' } } })
  await Promise.all([fill(db, ['a', 'b']), fill(db.cf('other'), ['a', 'b'])])
  return db
}

async function expectUnharmed(t, db) {
  await db.put('c', 'c')
  t.is((await db.iterator().toArray()).map(({ value }) => value).join(), 'a,b,c')
}

function halfRead(source) {
  const scan = source.iterator()
  scan.nextSync()
  return scan
}

test('the tables name every method', async (t) => {
  const db = await prepared(t)
  const internal = ['constructor', 'close', 'staged', 'changes']
  for (const [target, methods] of [
    [db, database],
    [db.cf('other'), family],
    [db.snapshot(), snapshot],
    [db.txSync((tx) => tx), transaction],
    [db.iterator(), cursor],
  ]) {
    const found = new Set()
    for (let at = Object.getPrototypeOf(target); at !== Object.prototype; at = Object.getPrototypeOf(at)) {
      for (const [method, { value }] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
        if (value && !internal.includes(method)) found.add(method)
      }
    }
    t.deepEqual([...found].toSorted(), Object.keys({ ...methods.async, ...methods.sync }).toSorted())
  }
})

test('a wrong argument is refused by every method, and changes nothing', async (t) => {
  const db = await prepared(t)
  const refuses = (target, methods) => expectAll(t, target, methods, wrongCalls, 'INVALID_ARGUMENT')
  await refuses(
    { open, listCf },
    { async: { listCf: [[db.path, ...notText, '']], open: [[db.path, ...notText], options] } },
  )
  await refuses(db, database)
  await refuses(db.cf('other'), family)
  await refuses(db.snapshot(), snapshot)
  await refuses(db.iterator(), cursor)
  await db.tx((tx) => refuses(tx, transaction))
  t.is(db.latestSequenceNumber, 4)
  await expectUnharmed(t, db)
})

test('a closed handle gives CLOSED, as does all that came from it', async (t) => {
  const db = await prepared(t)
  const closed = (target, methods) => expectAll(t, target, methods, goodCall, 'CLOSED')
  const [other, moment, scan] = [db.cf('other'), db.snapshot(), halfRead(db)]
  const interrupted = db.tx(async (tx) => {
    tx.put('a', 'lost')
    const inner = halfRead(tx)
    await db.close()
    await closed(tx, transaction)
    await closed(inner, cursor)
  })
  await t.throwsAsync(interrupted, coded('CLOSED'))
  await closed(db, database)
  await closed(other, family)
  await closed(moment, snapshot)
  await closed(scan, cursor)
  for (const property of ['cfNames', 'latestSequenceNumber']) t.throws(() => db[property], coded('CLOSED'))
  moment.close()
  scan.close()
  const reopened = await open(db.path)
  await expectUnharmed(t, reopened).finally(() => reopened.close())
})

test('an ended transaction, a closed snapshot and a closed cursor give CLOSED', async (t) => {
  const db = await prepared(t)
  const closed = (target, methods) => expectAll(t, target, methods, goodCall, 'CLOSED')
  const partsOf = (view) => [view, view.cf('other'), halfRead(view)]
  const moment = db.snapshot()
  const cases = [
    [await db.tx(partsOf), transaction, transaction],
    [db.txSync(partsOf), transaction, transaction],
    [partsOf(moment), snapshot, reader],
  ]
  moment.close()
  for (const [[view, other, scan], methods, otherMethods] of cases) {
    await closed(view, methods)
    await closed(other, otherMethods)
    await closed(scan, cursor)
  }
  const scan = halfRead(db)
  scan.close()
  await closed(scan, cursor)
  await expectUnharmed(t, db)
})

test('a dropped family gives UNKNOWN_CF', async (t) => {
  const db = await prepared(t)
  const unknown = (target, methods) => expectAll(t, target, methods, goodCall, 'UNKNOWN_CF')
  const other = db.cf('other')
  const [moment, scan] = [db.snapshot().cf(other), other.iterator()]
  await db.dropCf('other')
  await unknown(other, extend(family, { deleteRange: [data, ['b']] }))
  await unknown(moment, reader)
  await unknown(scan, { sync: { nextSync: [], valid: [] }, async: cursor.async })
  await db.tx((tx) => unknown(tx.cf(other), reader))
  await t.throwsAsync(
    db.tx((tx) => [tx, tx.cf(other)].forEach((part) => part.put('a', 'lost'))),
    coded('UNKNOWN_CF'),
  )
  await expectUnharmed(t, db)
})
