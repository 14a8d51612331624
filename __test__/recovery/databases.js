// A database with some of everything, ways to damage it, and ways to compare it with what it was.
import { createHash } from 'node:crypto'
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { check, listCf, open, repair, utf8 } from 'rockery'
import { numbered } from '../store/entries.js'
import { temporaryFolder } from '../support/folders.js'

export const text = { keys: utf8, values: utf8 }
const hash = (bytes) => createHash('sha256').update(bytes).digest('hex')
/** Each value compresses, though not to nothing. */
export const load = (family, keys, version = '') =>
  Promise.all(keys.map((key) => family.put(key, hash(version + key).repeat(2))))

/** Gives the path of a database that `write` has filled. */
export async function written(t, options, write) {
  const path = join(temporaryFolder(t), 'db')
  const db = await open(path, { ...text, ...options })
  await write(db)
  await db.close()
  return path
}

/** Its largest table has 2,000 rows of the default family, and the log has writes both in tables and not. */
export function varied(t, options) {
  const families = { notes: { merge: 'append' }, brief: { ttl: 3_600_000 }, users: { prefixLength: 2 }, empty: {} }
  return written(t, { families, ...options }, async (db) => {
    const [notes, brief, users] = ['notes', 'brief', 'users'].map((name) => db.cf(name, text))
    const dropped = await db.createCf('dropped', text)
    await Promise.all([load(db, numbered(2000)), load(brief, ['a']), load(dropped, ['a']), notes.merge('n', 'a')])
    await Promise.all([db.flush(), dropped.flush(), notes.flush()])
    await Promise.all([db.deleteRange('00010', '00020'), db.delete('00030'), load(db, ['00040'], 'second')])
    await db.flush()
    await Promise.all([load(users, ['aa1', 'ab1']), load(dropped, ['b']), notes.merge('n', 'b')])
    await Promise.all([db.deleteRange('00050', '00060'), load(db, ['00070', 'logged'], 'third')])
    await db.dropCf('dropped')
  })
}

/** Every row, by `family/key`. Each is also read by its key, which goes through the filters and the order of tables. */
export async function rowsOf(path, mode = 'readOnly') {
  const db = await open(path, { ...text, mode })
  try {
    const rows = {}
    for (const name of await listCf(path)) {
      const family = db.cf(name, text)
      rows[name] = 'a family'
      for (const { key, value } of await family.iterator().toArray())
        rows[`${name}/${key}`] = family.getSync(key) === value ? value : `unlike its point read ${Math.random()}`
    }
    return rows
  } finally {
    await db.close()
  }
}

/** The hash of each file, and the name of each folder. */
export function filesOf(path) {
  const entries = readdirSync(path, { withFileTypes: true })
  return Object.fromEntries(entries.map((it) => [it.name, it.isFile() && hash(readFileSync(join(path, it.name)))]))
}

export const matching = (path, pattern) =>
  readdirSync(path)
    .filter((name) => pattern.test(name))
    .map((name) => join(path, name))
export const sizeOf = (file) => statSync(file).size
export const largest = (path, pattern) => matching(path, pattern).toSorted((a, b) => sizeOf(b) - sizeOf(a))[0]
export const remove = (path, pattern) => matching(path, pattern).forEach((file) => rmSync(file))
export const halve = (file) => truncateSync(file, sizeOf(file) >> 1)
export const garble = (file) => writeFileSync(file, Buffer.alloc(300, '\u00ff\0garbage', 'latin1'))

export function flip(file, at = sizeOf(file) >> 1) {
  const bytes = readFileSync(file)
  bytes[at] ^= 0xff
  writeFileSync(file, bytes)
}

export async function assertHealthy(t, path) {
  const files = filesOf(path)
  t.like(await check(path), { ok: true, damage: [], losses: [] })
  t.like(await repair(path), { changed: false, damage: [], steps: [] })
  t.deepEqual(filesOf(path), files)
}

/** Repairs, and holds the repair to all that it promises whatever the damage. Gives its report. */
export async function mend(t, path) {
  const files = filesOf(path)
  const [found, plan] = [await check(path), await repair(path, { dryRun: true })]
  t.false(found.ok)
  t.deepEqual(filesOf(path), files)
  const report = await repair(path)
  t.true(report.changed)
  t.deepEqual([found.damage, found.losses, plan.losses], [report.damage, report.losses, report.losses])
  t.like(await check(path), { ok: true, damage: [] })
  await (await open(path)).close()
  const kept = filesOf(report.originals)
  for (const name of Object.keys(files).filter((it) => !/^(LOG|LOCK|rockery-drafts)/.test(it)))
    t.is(kept[name], files[name], name)
  return report
}

/** Gives the rows that are gone or changed, each of which must lie in a range that the report gives. */
export function assertCovered(t, before, after, { losses }) {
  const lost = Object.keys({ ...before, ...after }).filter((row) => before[row] !== after[row])
  const isCovered = (row) => {
    const [name, key] = row.split('/')
    const covers = ({ family = name, from = key, to = key }) => family === name && `${from}` <= key && key <= `${to}`
    return losses.some((loss) => covers(loss) && (loss.olderValues || !(row in after)))
  }
  t.deepEqual(
    lost.filter((row) => !isCovered(row)),
    [],
  )
  return lost
}
