// What the layers above the store may use beyond its public API.
import { invalid } from './arguments.js'
import type { Attempt, Participant } from './attempt.js'
import { Operations } from './batch.js'
import type { Bytes } from './bytes.js'
import { createFamily, Database } from './database.js'
import { Family } from './family.js'
import { addon } from './native.js'
import type { FamilyOptions } from './options.js'
import { Table } from './table.js'
import { Transaction } from './transaction.js'

type AnyDatabase = Database<unknown, unknown>
type AnyFamily = Family<unknown, unknown>
type AnyTransaction = Transaction<unknown, unknown>

export const isDatabase = (value: unknown): value is AnyDatabase => value instanceof Database
export const isTransaction = (value: unknown): value is AnyTransaction => value instanceof Transaction
/** The same for all handles of one instance. */
export const instanceId = (db: AnyDatabase): number => db.handle.instance
export const isReadOnly = (db: AnyDatabase): boolean => db.handle.mode !== 'write'

export const folderOf = (db: AnyDatabase): string => db.handle.path

/** Makes this thread the instance's owner until `disown` or the thread's end. If it has one, gives that one's address. */
export const own = (db: AnyDatabase, address: string): string | null => addon.own(db.handle.instance, address)
export const disown = (db: AnyDatabase): void => addon.disown(db.handle.instance)

/** Creates or gives a family that users cannot name. Its tables are compacted once many of their keys are deleted. */
export async function reservedFamily<K = Buffer, V = Buffer>(
  db: AnyDatabase,
  name: `rockery:${string}`,
  options?: FamilyOptions<K, V>,
): Promise<Family<K, V>> {
  db.handle.checkWritable()
  return createFamily(db.handle, name, options)
}

/** Gives a reserved family if the database has it, in any mode. */
export function existingFamily(db: AnyDatabase, name: `rockery:${string}`): Family | undefined {
  const { handle } = db
  return handle.families().has(name) ? new Family(handle, new Table(handle.family(name))) : undefined
}

/** Operations on encoded keys and values. Each copies its bytes at once. */
export class Batch {
  constructor(readonly operations = new Operations()) {}

  get count(): number {
    return this.operations.count
  }

  put(family: AnyFamily, key: Bytes, value: Bytes): void {
    this.operations.put(family.table.info, key, value)
  }

  delete(family: AnyFamily, key: Bytes): void {
    this.operations.delete(family.table.info, key)
  }

  merge(family: AnyFamily, key: Bytes, value: Bytes): void {
    this.operations.merge(family.table.info, key, value)
  }

  deleteRange(family: AnyFamily, from: Bytes, to: Bytes): void {
    this.operations.deleteRange(family.table.info, from, to)
  }

  clear(): void {
    this.operations.clear()
  }
}

/**
 * Commits a copy of `batch`, in this thread's order of writes. `outcome` must not throw. It runs exactly once, when the
 * batch is visible or has failed, and before any fsync: perhaps within this or another call, and not in commit order.
 */
export function commit(
  db: AnyDatabase,
  batch: Batch,
  sync: boolean | undefined,
  outcome?: (stored: boolean) => void,
): Promise<void> {
  const { handle } = db
  try {
    handle.checkWritable()
  } catch (error) {
    outcome?.(false)
    return Promise.reject(error)
  }
  return handle.writer.commit(handle, batch.operations, sync ?? handle.sync, 0, outcome && ((error) => outcome(!error)))
}

/** Blocks until this thread's writes so far have been applied or refused. The outcomes of some may come later. */
export function applyWrites(db: AnyDatabase): void {
  db.handle.writer.applySync()
}

/** The attempt that `tx` belongs to, which must be live and of this database. One that runs again has a new one. */
export function attemptOf(tx: unknown, db: AnyDatabase): Attempt {
  if (!isTransaction(tx) || tx.attempt.handle.instance !== db.handle.instance) {
    throw invalid('tx', `a transaction of the database ${db.handle.path}`, tx)
  }
  tx.attempt.check()
  return tx.attempt
}

/** Joins this attempt of a transaction. */
export function enlist(tx: unknown, db: AnyDatabase, participant: Participant<Batch>): void {
  attemptOf(tx, db).enlist({
    prepare: (operations) => participant.prepare?.(new Batch(operations)),
    outcome: (stored) => participant.outcome(stored),
  })
}

/** Has the transaction fsynced, whatever its own options say. */
export function requireSync(tx: AnyTransaction): void {
  tx.attempt.mustSync = true
}

/** Has `db.close()` await `hook` while the handle still works. Gives the function that takes it back. */
export function beforeClose(db: AnyDatabase, hook: () => Promise<void>): () => void {
  db.handle.checkNotClosing()
  db.handle.beforeClose.add(hook)
  return () => void db.handle.beforeClose.delete(hook)
}
