import test from 'ava'
import fc from 'fast-check'
import { binary, int64, json, msgpack, ordered, utf8 } from 'rockery'
import { temporaryDatabase } from '../support/folders.js'
import { coded, keysOf, pairsOf } from './entries.js'

const cycle = {}
cycle.self = cycle

const codecs = {
  binary: { codec: binary, kept: [Buffer.alloc(0), Buffer.of(0, 255)], refused: [1, {}, [1], '\ud800'] },
  utf8: {
    codec: utf8,
    kept: ['', 'é', '\ufeffa', '\ufffd', '🪨'.repeat(20), '数'.repeat(43), '数'.repeat(6000)],
    refused: [1, Buffer.of(1), '\ud800'],
    damaged: [Buffer.of(0xff)],
  },
  json: {
    codec: json(),
    kept: [null, false, 0, '', '\ud800', { a: [1, { b: 'é' }] }],
    refused: [undefined, 1n, cycle, () => {}],
    damaged: ['', '{', Buffer.of(0x22, 0xff, 0x22)],
  },
  int64: {
    codec: int64,
    kept: [0n, -1n, 2n ** 63n - 1n, -(2n ** 63n)],
    refused: [1, '1', 2n ** 63n],
    damaged: ['', '123456789'],
  },
  msgpack: {
    codec: msgpack(),
    kept: [
      [null, undefined, '', 1.5, NaN, 2 ** 53, 1n, -(2n ** 80n), 2n ** 63n, new Date(1), new Set([1])],
      { bytes: Buffer.of(1, 2), floats: Float64Array.of(1.5), nested: { empty: {} } },
      { map: new Map([[1, { a: new Map() }]]), object: { 1: 2 }, bytes: Buffer.of(3) },
      'é'.repeat(9000),
    ],
    refused: [cycle, () => {}, { a: Symbol('a') }, JSON.parse('{"__proto__":1}')],
    damaged: ['', Buffer.of(0xa5, 0x61), Buffer.of(1, 2), Buffer.of(0xc1), Buffer.of(0x92, 1), Buffer.of(0xc4, 9)],
  },
  ordered: {
    codec: ordered,
    kept: ['', '\0', true, -1.5, Infinity, ['a', 1, false], ['', ''], 'é'.repeat(9000)],
    refused: [NaN, null, undefined, [], [[1]], {}, '\ud800'],
    damaged: ['', Buffer.of(0), Buffer.of(2)],
  },
}

for (const [name, { codec, kept, refused, damaged = [] }] of Object.entries(codecs)) {
  test(`${name} gives back what it took, and refuses what it cannot`, async (t) => {
    const db = await temporaryDatabase(t, { values: codec })
    const keys = kept.map((_, index) => String(index))
    await Promise.all(keys.map((key, index) => db.put(key, kept[index])))
    const found = keys.map((key) => db.getSync(key))
    t.deepEqual(await db.multiGet(keys), kept)
    t.deepEqual(
      Array.from(db.iterator(), ({ value }) => value),
      kept,
    )
    t.deepEqual(found, kept)
    for (const value of refused) {
      t.regex((await t.throwsAsync(db.put('key', value))).code, /^(INVALID_ARGUMENT|TOO_LARGE)$/)
    }
    for (const value of damaged) {
      await db.cf('default').put('key', value)
      await t.throwsAsync(db.get('key'), coded('DECODE'))
      await t.throwsAsync(db.multiGet(['key', '0']), coded('DECODE'))
      await t.throwsAsync(db.iterator().toArray(), coded('DECODE'))
      t.true(await db.has('key'))
    }
  })
}

test('msgpack keeps a Map that toJSON gives', (t) => {
  const instance = new (class {
    toJSON() {
      return new Map([[1, 2]])
    }
  })()
  t.deepEqual(msgpack().decode(msgpack().encode(instance)), new Map([[1, 2]]))
})

const RANKS = ['boolean', 'number', 'string']
const partsOf = (key) => (Array.isArray(key) ? key : [key])

function naturalOrder([a, ...restA], [b, ...restB]) {
  if (a === undefined || b === undefined) return Number(a !== undefined) - Number(b !== undefined)
  if (typeof a !== typeof b) return RANKS.indexOf(typeof a) - RANKS.indexOf(typeof b)
  if (a === b) return naturalOrder(restA, restB)
  return typeof a === 'string' ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : a < b ? -1 : 1
}

test('ordered keys survive, and sort in natural order', (t) => {
  const unit = fc.constantFrom(...'\0\x01\x04\x05\x1b\x1ca\x7fé\ufeff\uffff🪨')
  const part = fc.oneof(
    fc.boolean(),
    fc.integer({ min: -2, max: 2 }),
    fc.double({ noNaN: true }).map((number) => number + 0),
    fc.string({ unit, maxLength: 3 }),
    fc.string({ unit: fc.constantFrom(...'\x05aé\ufeff🪨'), minLength: 30, maxLength: 70, size: 'max' }),
  )
  const key = fc.oneof(part, fc.array(part, { minLength: 2, maxLength: 3 }))
  const property = fc.property(key, key, (a, b) => {
    t.deepEqual(ordered.decode(ordered.encode(a)), a)
    t.is(Buffer.compare(ordered.encode(a), ordered.encode(b)), Math.sign(naturalOrder(partsOf(a), partsOf(b))))
  })
  fc.assert(property, { seed: 1, numRuns: 1500 })
})

test('an ordered prefix matches whole parts of a tuple, or the start of a string', async (t) => {
  const db = await temporaryDatabase(t, { keys: ordered })
  const keys = [1, [1, 'a'], 1.0000000000000002, 2, 'a', ['a', 1], ['a', 1, 'x'], ['a', 10], 'a\0', ['ab', 1]]
  await Promise.all(keys.map((key) => db.put(key, '')))
  t.deepEqual(await keysOf(db.iterator()), keys)
  t.deepEqual(await keysOf(db.prefixIterator(1)), keys.slice(0, 2))
  t.deepEqual(await keysOf(db.prefixIterator(['a'])), keys.slice(4, 8))
  t.deepEqual(await keysOf(db.prefixIterator(['a', 1])), keys.slice(5, 7))
  t.deepEqual(await keysOf(db.prefixIterator('a')), keys.slice(4))
})

test('a codec may reuse one buffer for keys, values and bounds', async (t) => {
  const buffer = Buffer.alloc(1)
  const byte = { encode: (number) => buffer.fill(number), decode: (bytes) => bytes[0] }
  const db = await temporaryDatabase(t, { keys: byte, values: byte })
  await Promise.all([db.put(1, 10), db.tx([{ type: 'put', key: 2, value: 20 }]), db.tx((tx) => tx.put(3, 30))])
  t.deepEqual(await db.multiGet([1, 2, 3]), [10, 20, 30])
  t.deepEqual(await pairsOf(db.iterator({ gt: 1, lt: 3, from: 0 })), [[2, 20]])
  await db.deleteRange(1, 3)
  t.deepEqual(await keysOf(db.iterator()), [3])
})

test('a codec may use the database while it encodes and decodes', async (t) => {
  const db = await temporaryDatabase(t)
  const encode = (value) => (db.putSync('side', 'effect'), value)
  const decode = (bytes) => (db.getSync('side'), String(bytes))
  const family = db.cf('default', { values: { encode, decode } })
  await family.put('key', 'value')
  t.deepEqual([family.getSync('key'), await family.multiGet(['key', 'side'])], ['value', ['value', 'effect']])
})
