// The calls that take a folder of backups.
import { anInteger, checked, checkedOptions } from './arguments.js'
import { addon, connect, job } from './native.js'
import { checkedPath } from './options.js'

/** One backup in a folder of them. */
export interface BackupInfo {
  /** Counts from 1. */
  id: number
  /** Milliseconds since 1970, in whole seconds. */
  createdAt: number
  /** The bytes of its files, including those that it shares with other backups. */
  size: number
  /** The number of its files. */
  files: number
}

/** The options of {@link restoreBackup}. */
export interface RestoreOptions {
  /** Which backup. Default: the newest. */
  id?: number
}

const LARGEST_ID = 2 ** 32 - 1

export const checkedBackups = (dir: string | URL): string => checkedPath(dir, 'the folder of the backups')

/** Gives the backups in a folder that can be read, oldest first. Fails with `NOT_FOUND` if there is no such folder. */
export async function listBackups(dir: string | URL): Promise<BackupInfo[]> {
  const backups = checkedBackups(dir)
  const context = connect()
  return JSON.parse(await job<string>(undefined, (id) => addon.listBackups(context, id, backups)))
}

/** Deletes all but the newest `keep` backups in a folder. */
export async function purgeBackups(dir: string | URL, keep: number): Promise<void> {
  const backups = checkedBackups(dir)
  const count = Math.min(checked('the number of backups to keep', keep, anInteger(0)), LARGEST_ID)
  const context = connect()
  await job(undefined, (id) => addon.purgeBackups(context, id, backups, count))
}

/**
 * Makes `path` a database with what a backup holds. A database that is there is replaced, but only once the backup has
 * been read and verified; other files stay. Fails with `NOT_FOUND` if there is no such backup, `CORRUPTION` if it is
 * damaged, and `LOCKED` if `path` is open.
 */
export async function restoreBackup(dir: string | URL, path: string | URL, options?: RestoreOptions): Promise<void> {
  const [backups, folder] = [checkedBackups(dir), checkedPath(path)]
  const given = checkedOptions('restoreBackup', options, { id: anInteger(1, LARGEST_ID) })
  const context = connect()
  await job(undefined, (id) => addon.restoreBackup(context, id, backups, folder, given.id))
}
