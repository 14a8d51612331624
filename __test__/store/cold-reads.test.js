// An async read takes what the system has cached of a file on its own thread, and leaves the rest to another.
import { execFileSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { utf8 } from 'rockery'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { fill, keysOf, numbered } from './entries.js'

const texts = { keys: utf8, values: utf8 }

function dropFromPageCache(path) {
  for (const name of readdirSync(path).filter((file) => file.endsWith('.sst'))) {
    execFileSync('dd', [`if=${join(path, name)}`, 'iflag=nocache', 'count=0'], { stdio: 'ignore' })
  }
}

for (const [name, rocksdb] of Object.entries({ read: {}, mapped: { allow_mmap_reads: true } })) {
  test(`range deletes hold in tables that are neither open nor cached, and are ${name}`, async (t) => {
    const limits = { max_open_files: 20, disable_auto_compactions: true, ...rocksdb }
    const first = await temporaryDatabase(t, { ...texts, rocksdb: limits })
    const keys = numbered(3000)
    await fill(first, keys)
    for (let at = 0; at < keys.length; at += 100) {
      await first.flush()
      await first.deleteRange(keys[at], keys[at + 50])
    }
    await first.close()
    const left = keys.filter((_, index) => index % 100 >= 50)
    const reads = [
      (db) => Promise.all(keys.filter((_, index) => index % 25 === 0).map((key) => db.get(key))),
      (db) => db.multiGet(keys.filter((_, index) => index % 25 === 0)),
      async (db) => (await keysOf(db.iterator())).filter((_, index) => index % 25 === 0),
    ]
    for (const read of reads) {
      const db = await openAt(t, first.path, { ...texts, cacheSize: 0 })
      dropFromPageCache(db.path)
      for (const state of ['cold', 'warm']) {
        const expected = left.filter((_, index) => index % 25 === 0)
        t.deepEqual((await read(db)).filter(Boolean), expected, state)
      }
      await db.close()
    }
  })
}

test('a large value on the disk is never read on the calling thread', async (t) => {
  const db = await temporaryDatabase(t, { cacheSize: 0 })
  const value = randomBytes(4 << 20)
  await db.put('large', value)
  await db.flush()
  let found
  const read = db.get('large').then((result) => (found = result))
  for (let turn = 0; turn < 20; turn++) await undefined
  t.is(found, undefined)
  t.true((await read).equals(value))
})
