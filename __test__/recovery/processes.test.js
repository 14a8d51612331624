import { readdirSync, watch } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { check, open, repair, restoreBackup } from 'rockery'
import { coded } from '../store/entries.js'
import { openAt, temporaryFolder } from '../support/folders.js'
import { startNode, startProgram } from '../support/processes.js'
import { assertCovered, assertHealthy, filesOf, flip, halve, largest, remove, rowsOf, varied } from './databases.js'

/** Flushes, compacts, ingests, and creates and drops families, all at once. Then it stays open. */
async function churn({ open: openDatabase }, path, rounds) {
  const rocksdb = { level0_file_num_compaction_trigger: 2 }
  const db = await openDatabase(path, { rocksdb, families: { other: { rocksdb }, loaded: {} } })
  const [other, loaded] = [db.cf('other'), db.cf('loaded')]
  const steps = [
    (n) => db.put(`${n % 50}`, 'v').then(() => db.flush()),
    (n) => (n % 2 ? other.put('k', 'v') : other.delete('k')).then(() => other.compact()),
    (n) => loaded.ingest([[`${n % 5}`, 'v']]),
    (n) => db.createCf(`${process.pid}-${n}`).then(() => db.dropCf(`${process.pid}-${n}`)),
  ]
  console.log('open')
  await Promise.all(
    steps.map(async (step) => {
      for (let n = 0; n < rounds; n++) await step(n)
    }),
  )
  console.log('done')
  process.stdin.resume()
}

/** Kills a child at the `count`th change in a folder, unless it ends first. */
async function killAfter(count, folder, { kill, ended }) {
  const watcher = watch(folder, () => --count === 0 && kill())
  await ended
  watcher.close()
}

test('a database killed amid flushes, compactions, ingests and new families is healthy', async (t) => {
  const path = temporaryFolder(t)
  await (await open(path)).close()
  for (let round = 0; round < 10; round++) {
    const child = startProgram(t, churn, path, 1e9)
    await killAfter(5 + ((round * 37) % 200), path, child)
    t.like(await child.ended, { signal: 'SIGKILL', stderr: '' })
    await assertHealthy(t, path)
  }
})

test('beside a busy writer, check finds nothing and repair is refused', async (t) => {
  const path = temporaryFolder(t)
  const [writer, state] = [startProgram(t, churn, path, 40), { isDone: false }]
  await writer.line()
  void writer.line().then(() => (state.isDone = true))
  while (!state.isDone) t.like(await check(path), { ok: true, damage: [] })
  await t.throwsAsync(repair(path), coded('LOCKED'))
})

test('a database, its checkpoint, its restored backup and one without ROCKERY are healthy', async (t) => {
  const [path, folder] = [await varied(t, { rocksdb: { wal_dir: temporaryFolder(t) } }), temporaryFolder(t)]
  const [checkpoint, backups, restored] = ['checkpoint', 'backups', 'restored'].map((name) => join(folder, name))
  await assertHealthy(t, path)
  const db = await openAt(t, path)
  await db.put('k', 'v')
  await Promise.all([db.createCheckpoint(checkpoint), db.createBackup(backups), db.createCf('meanwhile')])
  await db.close()
  await restoreBackup(backups, restored)
  for (const copy of [path, checkpoint, restored]) {
    await assertHealthy(t, copy)
    remove(copy, /ROCKERY/)
    await assertHealthy(t, copy)
  }
})

test('a folder with no database is left empty', async (t) => {
  const folder = temporaryFolder(t)
  for (const call of [check, repair])
    for (const path of [folder, join(folder, 'typo')]) await t.throwsAsync(call(path), coded('NOT_FOUND'))
  t.deepEqual(readdirSync(folder), [])
})

test('a repair that is killed again and again ends as one that was not', async (t) => {
  const [path, twin] = [await varied(t), await varied(t)]
  for (const it of [path, twin]) {
    flip(largest(it, /\.sst$/))
    remove(it, /MANIFEST/)
  }
  const files = filesOf(path)
  for (const changes of [1, 3, 5, 7, 1, 4, 8, 12, 16]) {
    await killAfter(
      changes,
      path,
      startProgram(t, (rockery, it) => rockery.repair(it), path),
    )
    if (readdirSync(path).includes('ROCKERY.repair')) await t.throwsAsync(open(path), coded('CORRUPTION', /repair/))
  }
  await Promise.all([repair(path), repair(twin)])
  t.deepEqual(await rowsOf(path), await rowsOf(twin))
  for (const [name, hash] of Object.entries(filesOf(join(path, 'rockery-originals-1')))) t.is(hash, files[name])
})

for (const [name, damage] of Object.entries({
  'a missing CURRENT': (path) => remove(path, /CURRENT/),
  'a flipped MANIFEST': (path) => flip(largest(path, /MANIFEST/)),
  'missing OPTIONS': (path) => remove(path, /OPTIONS/),
  'a cut table': (path) => halve(largest(path, /\.sst$/)),
  'a bad block': (path) => flip(largest(path, /\.sst$/)),
  'a damaged log': (path) => flip(largest(path, /\.log$/), 20),
})) {
  test(`the commands find and repair ${name}`, async (t) => {
    const path = await varied(t)
    const run = (...args) => startNode(t, ['dist/src/cli/main.js', ...args, path, '--json']).ended
    const before = await rowsOf(path)
    damage(path)
    const found = await run('check')
    t.not(found.code, 0)
    t.like(JSON.parse(found.stdout), { ok: false })
    const plan = await repair(path, { dryRun: true })
    t.like(JSON.parse((await run('repair', '--yes')).stdout), { changed: true, damage: plan.damage })
    assertCovered(t, before, await rowsOf(path), plan)
  })
}
