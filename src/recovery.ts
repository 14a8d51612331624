// Checks and repairs a whole database: its files through the store, and then the records of its queues.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { auditQueues, mendQueues } from './queue/embedded/audit.js'
import { hasCode } from './store/errors.js'
import { notify } from './queue/warnings.js'
import { aBoolean, aFunction, checkedOptions } from './store/arguments.js'
import { type Damage, examineFiles, type Loss } from './store/examine.js'
import { open } from './store/open.js'
import { checkedPath, RESERVED } from './store/options.js'

/** The options of {@link check}. */
export interface CheckOptions {
  /** Takes the part of the work that is done, from 0 to 1. */
  onProgress?: (done: number) => unknown
}

/** The options of {@link repair}. */
export interface RepairOptions extends CheckOptions {
  /** Says what would be done and lost, and changes nothing. Default: `false`. */
  dryRun?: boolean
}

/** What {@link check} has found. */
export interface CheckReport {
  /** Whether nothing is damaged. */
  ok: boolean
  /** Each damaged file, and each queue whose records disagree. */
  damage: Damage[]
  /** What a repair would not get back. */
  losses: Loss[]
  /** The column families. */
  families: string[]
  /** How many files were read. */
  files: number
  /** How many bytes they have. */
  bytes: number
}

/** What {@link repair} has done, or with `dryRun` would do. */
export interface RepairReport {
  /** Whether anything was changed. Never for a healthy database. */
  changed: boolean
  /** What was wrong. */
  damage: Damage[]
  /** What is lost for good. */
  losses: Loss[]
  /** Where the result may differ from what was stored, beyond the losses. */
  warnings: string[]
  /** The steps, in words. */
  steps: string[]
  /** The folder with the files as they were. Delete it once you trust the result. */
  originals?: string
}

const MEND_QUEUES = 'Rebuild the counts and indexes of the queues'

function reporter({ onProgress }: CheckOptions): ((done: number) => void) | undefined {
  return onProgress && ((done) => notify('onProgress', onProgress, done))
}

/** For a database whose files are whole. Whatever still keeps it from being read is damage too. */
async function checkRecords(folder: string): Promise<Damage[]> {
  let db
  try {
    db = await open(folder, { mode: 'readOnly' })
    return await auditQueues(db)
  } catch (error) {
    if (!hasCode(error, 'CORRUPTION')) throw error
    return [{ file: folder, problem: error.message }]
  } finally {
    await db?.close()
  }
}

/**
 * Reads every file of a database and verifies the records of its queues. It changes nothing, and works while the database
 * is open. Fails with `NOT_FOUND` if the folder holds none.
 */
export async function check(path: string | URL, options?: CheckOptions): Promise<CheckReport> {
  const folder = checkedPath(path)
  const given = checkedOptions('check', options, { onProgress: aFunction })
  const { losses, families, files, bytes, ...found } = await examineFiles(folder, undefined, reporter(given))
  const damage = found.damage.length > 0 ? found.damage : await checkRecords(folder)
  return {
    ok: damage.length === 0,
    damage,
    losses,
    families: families.filter((name) => !name.startsWith(RESERVED)),
    files,
    bytes,
  }
}

/**
 * Makes a damaged database whole again, with all that can still be read. It leaves a healthy one as it is. Otherwise it
 * first keeps the original files in a folder inside the database's, and it can be killed and run again.
 *
 * Fails with `LOCKED` if the database is open, and with `UNSUPPORTED`, having changed nothing, if it would lose data that
 * the damage has not.
 */
export async function repair(path: string | URL, options?: RepairOptions): Promise<RepairReport> {
  const folder = checkedPath(path)
  const given = checkedOptions('repair', options, { onProgress: aFunction, dryRun: aBoolean })
  const { dryRun = false } = given
  const { damage, losses, warnings, steps, families, ...found } = await examineFiles(folder, dryRun, reporter(given))
  const report = { changed: found.originals !== undefined, damage, losses, warnings, steps, originals: found.originals }
  if (dryRun && steps.length > 0) {
    if (families.some((name) => name.startsWith(RESERVED))) steps.push(MEND_QUEUES)
    return report
  }
  const flaws = await checkRecords(folder)
  if (flaws.length === 0) return report
  damage.push(...flaws)
  if (!report.changed) steps.push("Keep a checkpoint in a folder inside the database's")
  steps.push(MEND_QUEUES)
  if (dryRun) return report

  const db = await open(folder, { createIfMissing: false })
  try {
    if (!report.originals) await db.createCheckpoint((report.originals = newOriginals(folder)))
    warnings.push(...(await mendQueues(db)))
  } finally {
    await db.close()
  }
  return { ...report, changed: true }
}

function newOriginals(folder: string): string {
  for (let number = 1; ; number++) {
    const originals = join(folder, `rockery-originals-${number}`)
    if (!existsSync(originals)) return originals
  }
}
