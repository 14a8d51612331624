// Checkpoints and backups.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { int64, listBackups, purgeBackups, restoreBackup, utf8 } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { coded, fill, keysOf, numbered } from './entries.js'

const text = { keys: utf8, values: utf8 }
const keysAt = async (t, path) => {
  const db = await openAt(t, path, text)
  return keysOf(db.iterator()).finally(() => db.close())
}

const ways = {
  checkpoint: (db, copy) => db.createCheckpoint(copy),
  backup: (db, copy) => db.createBackup(`${copy} backups`).then(() => restoreBackup(`${copy} backups`, copy)),
}

for (const [way, copyTo] of Object.entries(ways)) {
  test(`a ${way} has every family with its meaning, under a path of any characters`, async (t) => {
    const folder = join(temporaryFolder(t), 'données 数据 🪨')
    const families = { counts: { merge: 'add' }, notes: { merge: 'append' }, brief: { ttl: 3_600_000 } }
    const db = await openAt(t, join(folder, 'live'), { ...text, families, rocksdb: { wal_dir: join(folder, 'log') } })
    void db.put('unawaited', 'v')
    void db.cf('counts', { values: int64 }).merge('n', 2n)
    void db.cf('notes').merge('n', 'a')
    void db.cf('brief').put('k', 'v')
    await copyTo(db, join(folder, 'new', 'copy'))
    await db.put('later', 'v')

    const copy = await openAt(t, join(folder, 'new', 'copy'), text)
    await copy.cf('counts', { values: int64 }).merge('n', 3n)
    await copy.cf('notes').merge('n', 'b')
    t.deepEqual(await keysOf(copy.iterator()), ['unawaited'])
    t.is(await copy.cf('counts', { values: int64 }).get('n'), 5n)
    t.is(await copy.cf('notes', text).get('n'), 'ab')
    t.is(await copy.cf('brief', text).get('k'), 'v')
    await Promise.all([db.close(), copy.close()])
    t.deepEqual(await keysAt(t, db.path), ['later', 'unawaited'])
  })
}

test('a checkpoint overwrites nothing', async (t) => {
  const [db, folder] = [await temporaryDatabase(t), temporaryFolder(t)]
  mkdirSync(join(folder, 'copy.tmp'))
  mkdirSync(join(folder, 'copy'))
  writeFileSync(join(folder, 'copy.tmp', 'mine'), 'mine')
  await db.createCheckpoint(join(folder, 'copy'))
  for (const taken of ['copy', 'copy.tmp/mine', '.'])
    await t.throwsAsync(db.createCheckpoint(join(folder, taken)), coded('EXISTS'))
  t.deepEqual(readdirSync(folder), ['copy', 'copy.tmp'])
  t.is(readFileSync(join(folder, 'copy.tmp', 'mine'), 'utf8'), 'mine')
})

test('backups count from 1, and are listed, restored by id and purged', async (t) => {
  const [db, folder] = [await temporaryDatabase(t, text), temporaryFolder(t)]
  const backups = join(folder, 'backups')
  const made = []
  for (const key of 'abc') made.push(await db.put(key, key).then(() => db.createBackup(backups)))
  t.deepEqual(
    made.map(({ id }) => id),
    [1, 2, 3],
  )
  t.deepEqual(await listBackups(backups), made)
  await restoreBackup(backups, join(folder, 'copy'))
  t.deepEqual(await keysAt(t, join(folder, 'copy')), ['a', 'b', 'c'])
  await restoreBackup(backups, join(folder, 'copy'), { id: 1 })
  t.deepEqual(await keysAt(t, join(folder, 'copy')), ['a'])
  await purgeBackups(backups, 1)
  t.deepEqual(await listBackups(backups), made.slice(2))
  await t.throwsAsync(restoreBackup(backups, join(folder, 'none'), { id: 1 }), coded('NOT_FOUND'))
  t.false(existsSync(join(folder, 'none')))
})

test('backups made at once, amid writes, each hold whole batches', async (t) => {
  const [db, folder] = [await temporaryDatabase(t, { ...text, families: { other: {} } }), temporaryFolder(t)]
  const handles = [db, await openAt(t, db.path)]
  const state = { isDone: false }
  const making = Promise.all(handles.map((handle) => handle.createBackup(folder))).finally(() => (state.isDone = true))
  for (let n = 0; !state.isDone; n++)
    await db.tx(['default', 'other'].map((cf) => ({ type: 'put', cf, key: 'n', value: `${n}` })))
  for (const { id } of await making) {
    await restoreBackup(folder, join(folder, `copy${id}`), { id })
    const copy = await openAt(t, join(folder, `copy${id}`))
    t.deepEqual(await copy.get('n'), await copy.cf('other').get('n'))
  }
})

test('a restore spares an open database and other files, and a damaged backup changes nothing', async (t) => {
  const [db, backups] = [await temporaryDatabase(t, text), temporaryFolder(t)]
  await fill(db, numbered(500))
  await db.createBackup(backups)
  await db.put('later', 'v')
  await t.throwsAsync(restoreBackup(backups, db.path), coded('LOCKED'))
  await db.close()
  writeFileSync(join(db.path, 'notes.txt'), 'mine')

  const table = join(backups, 'shared_checksum', readdirSync(join(backups, 'shared_checksum'))[0])
  const whole = readFileSync(table)
  writeFileSync(table, whole.with(100, whole[100] ^ 1))
  await t.throwsAsync(restoreBackup(backups, db.path), coded('CORRUPTION'))
  t.is((await keysAt(t, db.path)).length, 501)

  writeFileSync(table, whole)
  await restoreBackup(backups, db.path)
  t.deepEqual(await keysAt(t, db.path), numbered(500))
  t.is(readFileSync(join(db.path, 'notes.txt'), 'utf8'), 'mine')
})

test('a damaged newest backup does not pass an older one off as it', async (t) => {
  const [db, backups] = [await temporaryDatabase(t), temporaryFolder(t)]
  await db.createBackup(backups)
  await db.createBackup(backups)
  writeFileSync(join(backups, 'meta', '2'), 'garbage')
  await t.throwsAsync(restoreBackup(backups, join(backups, 'copy')), coded('CORRUPTION'))
  t.false(existsSync(join(backups, 'copy')))
})

test('a folder that holds no backups is left as it is', async (t) => {
  const [db, folder] = [await temporaryDatabase(t), temporaryFolder(t)]
  t.deepEqual(await listBackups(folder), [])
  await purgeBackups(folder, 0)
  await t.throwsAsync(listBackups(join(folder, 'typo')), coded('NOT_FOUND'))
  await t.throwsAsync(restoreBackup(folder, join(folder, 'copy')), coded('NOT_FOUND'))
  await t.throwsAsync(purgeBackups(folder), coded('INVALID_ARGUMENT'))
  t.deepEqual(readdirSync(folder), [])
  mkdirSync(join(folder, 'private', 'diary'), { recursive: true })
  await t.throwsAsync(db.createBackup(folder), coded('INVALID_ARGUMENT', /private/))
  await t.throwsAsync(db.createBackup(db.path), coded('INVALID_ARGUMENT'))
  t.true(existsSync(join(folder, 'private', 'diary')))
})
