import { existsSync, symlinkSync } from 'node:fs'
import { join, relative } from 'node:path'
import test from 'ava'
import { destroy, open, utf8 } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'

const text = { keys: utf8, values: utf8 }

test('every spelling of a path shares one instance, until the last handle closes', async (t) => {
  const [path, link] = [temporaryFolder(t), join(temporaryFolder(t), 'link')]
  symlinkSync(path, link)
  const spellings = [path, link, `${path}/`, relative('.', path)]
  const handles = await Promise.all(spellings.map((spelling) => openAt(t, spelling, text)))
  await Promise.all(handles.map((db, i) => db.put('last', `${i}`)))
  for (const db of handles) {
    t.is(await db.get('last'), '3')
    await t.throwsAsync(destroy(path), { code: 'LOCKED' })
    await db.close()
  }
  await t.notThrowsAsync(destroy(path))
})

test('an option that disagrees with the open instance is refused, and harms nothing', async (t) => {
  const agreed = { cacheSize: 1 << 20, compression: 'zstd', families: { users: { prefixLength: 2 } } }
  const db = await temporaryDatabase(t, agreed)
  for (const options of [
    { cacheSize: 2 << 20 },
    { compression: 'none' },
    { families: { users: { prefixLength: 3 } } },
  ]) {
    await t.throwsAsync(open(db.path, options), { code: 'INVALID_ARGUMENT', message: /open with another/ })
  }
  await t.throwsAsync(open(db.path, { errorIfExists: true }), { code: 'EXISTS' })
  await (await open(db.path, agreed)).close()
  await db.put('k', 'v')
  await db.close()
  await t.notThrowsAsync(destroy(db.path))
})

test('codecs, being read-only and close belong to the handle', async (t) => {
  const db = await temporaryDatabase(t)
  const reader = await openAt(t, db.path, { ...text, mode: 'readOnly' })
  await Promise.all([db.put('k', 'v'), db.close()])
  t.is(await reader.get('k'), 'v')
  await t.throwsAsync(reader.put('k', 'w'), { code: 'READ_ONLY' })
})

test('closing one handle stores the writes that another has mixed with its own', async (t) => {
  const first = await temporaryDatabase(t, text)
  const second = await openAt(t, first.path, text)
  const writes = Array.from({ length: 1000 }, (_, i) => (i % 2 ? second : first).put('k', `${i}`, { sync: true }))
  await Promise.all([...writes, first.close(), second.put('later', 'v', { sync: true })])
  t.deepEqual(await second.multiGet(['k', 'later']), ['999', 'v'])
})

test('opens and closes of one folder may overlap in any way', async (t) => {
  const path = temporaryFolder(t)
  async function visit(name) {
    for (let i = 0; i < 5; i++) {
      const db = await open(path)
      await Promise.all([db.put(`${name}${i}`, 'v'), db.close()])
    }
  }
  await Promise.all(['a', 'b', 'c', 'd'].map(visit))
  t.is((await (await openAt(t, path)).iterator().toArray()).length, 20)
})

test('a call that waited for a destroy finds the folder gone', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  for (let i = 0; i < 10; i++) {
    await (await open(path)).close()
    const [destroyed, db] = await Promise.all([destroy(path).catch((error) => error.code), open(path)])
    t.true([undefined, 'LOCKED'].includes(destroyed))
    await db.close()
    await Promise.all([destroy(path), destroy(path), destroy(path)])
    t.false(existsSync(path))
  }
})
