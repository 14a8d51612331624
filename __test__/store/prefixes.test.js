import test from 'ava'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { fill, keysOf, latin1 } from './entries.js'
import { select } from './sorted-map.js'

const strings = { keys: latin1, values: latin1 }
const longer = (keys) => keys.flatMap((key) => [...'\0ab\xff'].map((letter) => key + letter))
const prefixes = ['', ...longer(['']), ...longer(longer([''])), 'aba', 'a\xff\xff', '\xff\xff\xff', 'c', 'abc']
const keys = [...new Set([...prefixes, ...longer(prefixes)])].filter((key) => !/c|^ba/.test(key))
const ranges = [{}, { from: 'ab' }, { gt: 'a\xff' }, { lte: 'aba', limit: 3 }].flatMap((range) => [
  range,
  { ...range, reverse: true },
])

async function wrongScans(family) {
  const wrong = []
  for (const prefix of prefixes) {
    for (const range of ranges) {
      const found = await keysOf(family.prefixIterator(prefix, range))
      if (JSON.stringify(found) !== JSON.stringify(select(keys, { ...range, prefix }))) wrong.push([prefix, range])
    }
  }
  return wrong
}

for (const prefixLength of [undefined, 1, 2, 3]) {
  test(`a prefix scan gives exactly its keys, in memory and on disk, with prefixLength ${prefixLength}`, async (t) => {
    const db = await temporaryDatabase(t, { ...strings, prefixLength })
    await fill(db, keys)
    t.deepEqual(await wrongScans(db), [])
    await db.close()
    t.deepEqual(await wrongScans(await openAt(t, db.path, strings)), [])
  })
}

test('table files written with another prefixLength give the same results', async (t) => {
  const first = await temporaryDatabase(t, { ...strings, prefixLength: 3 })
  await fill(first, keys)
  await first.close()
  await (await openAt(t, first.path)).close()
  const db = await openAt(t, first.path, { ...strings, prefixLength: 1 })
  t.deepEqual(await wrongScans(db), [])
  t.deepEqual(await wrongScans(await db.createCf('default', { ...strings, prefixLength: 2 })), [])
})
