// How the commands open a database, and what they advise when they cannot.
import { type Database, type ErrorCode, open, RockeryError } from '../../index.js'

export function hasCode(error: unknown, code: ErrorCode): error is RockeryError {
  return error instanceof RockeryError && error.code === code
}

/** Runs `use` on a follower, which works beside a live writer, and creates and changes nothing. */
export async function reading<T>(path: string, use: (db: Database) => Promise<T>): Promise<T> {
  return closing(await open(path, { mode: 'follower' }), use)
}

/** Runs `use` on the database as its only writer. With `create`, a missing one is made. */
export async function writing<T>(
  path: string,
  { create }: { create: boolean },
  use: (db: Database) => Promise<T>,
): Promise<T> {
  const db = await open(path, { createIfMissing: create }).catch((cause: unknown) => {
    if (!hasCode(cause, 'LOCKED')) throw cause
    const message = `Cannot write to ${path}: another process has it open. Stop that process and try again.`
    throw new RockeryError('LOCKED', message, { cause })
  })
  return closing(db, use)
}

async function closing<T>(db: Database, use: (db: Database) => Promise<T>): Promise<T> {
  try {
    return await use(db)
  } finally {
    await db.close()
  }
}
