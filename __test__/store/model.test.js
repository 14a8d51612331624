// Random programs run on the store and on sorted maps, and must see the same. SEED and RUNS explore further.
import { deepStrictEqual } from 'node:assert'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import fc from 'fast-check'
import { open } from 'rockery'
import { temporaryFolder } from '../support/folders.js'
import { latin1 } from './entries.js'
import { apply, ModelCursor } from './sorted-map.js'

const NAMES = ['default', 'prefixed', 'expiring']
const codecs = { keys: latin1, values: latin1 }
/** Small enough for a short program to fill memtables, compact, and miss the cache. */
const rocksdb = { write_buffer_size: 65_536, level0_file_num_compaction_trigger: 3 }
const options = {
  merge: 'append',
  rocksdb,
  families: { prefixed: { merge: 'append', prefixLength: 2, rocksdb }, expiring: { ttl: 3_600_000, rocksdb } },
}

const list = (item, maxLength, minLength = 0) => fc.array(item, { minLength, maxLength, size: 'max' })
const kind = (type, fields) => fc.record({ type: fc.constant(type), ...fields })
const aKey = list(fc.constantFrom(...'\0ab\xff'), 3).map((letters) => letters.join(''))
const aValue = fc.tuple(fc.nat(999), fc.constantFrom(0, 1, 1, 1, 30, 3000)).map(([n, times]) => `${n}.`.repeat(times))
const cf = fc.constantFrom(...NAMES)
const sync = fc.boolean()
const rarely = (arbitrary) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 4 }, arbitrary)

const aPut = kind('put', { cf, key: aKey, value: aValue })
const aMerge = kind('merge', { cf: fc.constantFrom('default', 'prefixed'), key: aKey, value: aValue })
const aWrite = fc.oneof({ arbitrary: aPut, weight: 3 }, aMerge, kind('delete', { cf, key: aKey }))
const aRangeDelete = fc
  .tuple(cf, aKey, aKey)
  .map(([name, a, b]) => ({ type: 'deleteRange', cf: name, from: a < b ? a : b, to: a < b ? b : a }))
const aRange = fc.record({
  ...Object.fromEntries(['gt', 'gte', 'lt', 'lte', 'from', 'prefix'].map((name) => [name, rarely(aKey)])),
  reverse: fc.boolean(),
  limit: rarely(fc.nat(20)),
  values: rarely(fc.boolean()),
})
const someMoves = list(
  fc.oneof(
    fc.tuple(fc.constantFrom('next', 'next', 'nextSync', 'valid')),
    fc.tuple(fc.constant('nextMany'), fc.nat(25)),
    fc.tuple(fc.constant('seek'), aKey),
  ),
  8,
)
const aRead = fc.oneof(
  kind('lookUp', { cf, keys: list(aKey, 8), sync }),
  kind('scan', { cf, range: aRange, moves: someMoves }),
)
const aStep = fc.oneof(
  { weight: 6, arbitrary: kind('write', { operation: aWrite, sync }) },
  { weight: 6, arbitrary: kind('batch', { operations: list(aWrite, 40), last: rarely(aRangeDelete), sync }) },
  { weight: 8, arbitrary: kind('read', { read: aRead, snapshot: fc.option(fc.nat(), { freq: 2 }) }) },
  { weight: 3, arbitrary: kind('transact', { steps: list(fc.oneof(aWrite, aRead), 16), commits: fc.boolean() }) },
  { weight: 2, arbitrary: kind('openCursor', { cf, range: aRange }) },
  { weight: 3, arbitrary: kind('moveCursor', { index: fc.nat(), moves: someMoves }) },
  { weight: 2, arbitrary: kind('takeSnapshot') },
  fc.oneof(kind('write', { operation: aRangeDelete }), kind('clear', { cf }), kind('recreate'), kind('reopen')),
)

function cursorsOf(reader, map, { prefix, ...range }) {
  const cursor = prefix === undefined ? reader.iterator(range) : reader.prefixIterator(prefix, range)
  return [cursor, new ModelCursor(map, { prefix, ...range })]
}

/** Makes all the calls before it awaits any. */
async function move(cursors, moves) {
  const [found, expected] = cursors.map((cursor) => moves.map(([method, argument]) => cursor[method](argument)))
  deepStrictEqual(await Promise.all(found), expected)
}

async function compare(reader, map, read) {
  if (read.type === 'scan') {
    const cursors = cursorsOf(reader, map, read.range)
    await move(cursors, read.moves)
    return deepStrictEqual(await cursors[0].toArray(), cursors[1].nextMany(Infinity))
  }
  const call = (method, argument) => reader[read.sync ? `${method}Sync` : method](argument)
  const each = (method) => Promise.all(read.keys.map((key) => call(method, key)))
  const values = read.keys.map((key) => map.get(key))
  const found = await Promise.all([each('get'), each('has'), call('multiGet', read.keys)])
  deepStrictEqual(found, [values, read.keys.map((key) => map.has(key)), values])
}

/** The store and its model, with a method for each kind of step. Writes are awaited only when a read needs them. */
class Twins {
  maps = Object.fromEntries(NAMES.map((name) => [name, new Map()]))
  writes = []

  constructor(path, cacheSize) {
    this.path = path
    this.cacheSize = cacheSize
  }

  family(name) {
    return this.db.cf(name, codecs)
  }

  settle() {
    return Promise.all(this.writes.splice(0))
  }

  write({ operation, sync: blocks }) {
    const { type, key, value, from, to } = operation
    const args = { delete: [key], deleteRange: [from, to] }[type] ?? [key, value]
    this.writes.push(this.family(operation.cf)[blocks ? `${type}Sync` : type](...args))
    apply(this.maps[operation.cf], operation)
  }

  batch({ operations, last, sync: blocks }) {
    const all = last ? [...operations, last] : operations
    this.writes.push(this.db[blocks ? 'txSync' : 'tx'](all.map((each) => ({ ...each, cf: this.family(each.cf) }))))
    for (const operation of all) apply(this.maps[operation.cf], operation)
  }

  clear(step) {
    this.writes.push(this.family(step.cf).clear())
    this.maps[step.cf].clear()
  }

  async read({ read, snapshot }) {
    await this.settle()
    const [view, maps] = (snapshot !== null && this.snapshots[snapshot % this.snapshots.length]) || []
    const family = this.family(read.cf)
    await compare(view?.cf(family) ?? family, (maps ?? this.maps)[read.cf], read)
  }

  async transact({ steps, commits }) {
    const maps = structuredClone(this.maps)
    const abandoned = new Error('abandoned')
    const run = async (tx) => {
      for (const step of steps) {
        const part = tx.cf(this.family(step.cf))
        if (step.key === undefined) await compare(part, maps[step.cf], step)
        else {
          part[step.type](step.key, step.value)
          apply(maps[step.cf], step)
        }
      }
      if (!commits) throw abandoned
    }
    await this.db.tx(run, { attempts: 1 }).catch((error) => error === abandoned || Promise.reject(error))
    if (commits) this.maps = maps
  }

  async openCursor(step) {
    await this.settle()
    this.cursors.push(cursorsOf(this.family(step.cf), this.maps[step.cf], step.range))
  }

  async moveCursor({ index, moves }) {
    if (this.cursors.length > 0) await move(this.cursors[index % this.cursors.length], moves)
  }

  async takeSnapshot() {
    await this.settle()
    this.snapshots.push([this.db.snapshot(), structuredClone(this.maps)])
  }

  async recreate() {
    for (const [child] of [...this.cursors.splice(0), ...this.snapshots.splice(0)]) child.close()
    await this.db.dropCf('prefixed')
    await this.db.createCf('prefixed', options.families.prefixed)
    this.maps.prefixed.clear()
  }

  async reopen() {
    const given = this.db ? {} : options
    await Promise.all([this.db?.close(), this.settle()])
    this.db = await open(this.path, { ...given, cacheSize: this.cacheSize })
    this.cursors = []
    this.snapshots = []
  }
}

test('the store behaves as a sorted map', async (t) => {
  const folder = temporaryFolder(t)
  let [runs, tableFiles] = [0, 0]
  async function run(cacheSize, steps) {
    const twins = new Twins(join(folder, String(runs++)), cacheSize)
    await twins.reopen()
    try {
      for (const step of steps) {
        const running = twins[step.type](step)
        if (running) await running
      }
      tableFiles += readdirSync(twins.path).filter((file) => file.endsWith('.sst')).length
      await twins.reopen()
      for (const name of NAMES)
        await twins.read({ read: { type: 'scan', cf: name, range: {}, moves: [] }, snapshot: null })
    } finally {
      await twins.db.close()
    }
  }
  await fc.assert(fc.asyncProperty(fc.constantFrom(0, 65_536, 8 << 20), list(aStep, 200), run), {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? 15),
    interruptAfterTimeLimit: 60_000,
  })
  t.true(tableFiles > 0)
})
