// How the commands open a database, and what they advise when they cannot.
import { type Database, listCf, open, RockeryError } from '../../index.js'
import { hasCode } from '../store/errors.js'
import { remark } from './output.js'

/** Whether `path` holds a database, whole or damaged. */
export function isDatabase(path: string): Promise<boolean> {
  return listCf(path).then(
    () => true,
    (error: unknown) => !hasCode(error, 'NOT_FOUND'),
  )
}

export function noDatabase(path: string, cause?: unknown): RockeryError {
  return new RockeryError('NOT_FOUND', `There is no database at ${path}. Check the path.`, { cause })
}

/** The same failure, with a way out that is a command and not an option of `open`. */
export function advised(path: string, cause: unknown): unknown {
  if (hasCode(cause, 'NOT_FOUND')) return noDatabase(path, cause)
  if (hasCode(cause, 'LOCKED')) {
    const message = `Cannot write to ${path}: another process has it open. Stop that process and try again.`
    return new RockeryError('LOCKED', message, { cause })
  }
  if (!hasCode(cause, 'CORRUPTION')) return cause
  return new RockeryError('CORRUPTION', `${cause.message} To see what is damaged: rockery check ${path}`, { cause })
}

/** Opens a follower, which works beside a live writer, and creates and changes nothing. */
export function following(path: string): Promise<Database> {
  return open(path, { mode: 'follower' }).catch((error) => Promise.reject(advised(path, error)))
}

export async function reading<T>(path: string, use: (db: Database) => Promise<T>): Promise<T> {
  return closing(await following(path), use)
}

/** Runs `use` on the database as its only writer. With `create`, a missing one is made. */
export async function writing<T>(
  path: string,
  { create }: { create: boolean },
  use: (db: Database) => Promise<T>,
): Promise<T> {
  const isNew = create && !(await isDatabase(path))
  const db = await open(path, { createIfMissing: create }).catch((error) => Promise.reject(advised(path, error)))
  if (isNew && process.stderr.isTTY) remark(`Created a new database at ${path}.`)
  return closing(db, use)
}

async function closing<T>(db: Database, use: (db: Database) => Promise<T>): Promise<T> {
  try {
    return await use(db)
  } finally {
    await db.close()
  }
}
