// The calls that take a folder.
import { fileURLToPath } from 'node:url'
import { checkedOptions } from './arguments.js'
import { Database } from './database.js'
import { Handle } from './handle.js'
import { addon, connect, job } from './native.js'
import {
  checkedFamilyName,
  checkedPath,
  databaseSettings,
  declaredSettings,
  type OpenOptions,
  openRules,
  RESERVED,
} from './options.js'
import { Table } from './table.js'

/** Opens the database in the folder `path`, or creates it, with the default options: keys and values are bytes. */
export function open(path: string | URL): Promise<Database>
/**
 * Opens the database in the folder `path`, and by default creates it if it is missing. Every column family is found,
 * with the options that it was made with.
 *
 * Fails with `LOCKED` if another process has it open for writing, and with `CORRUPTION` if it is damaged.
 *
 * @example
 * ```ts
 * const db = await open('./data', { keys: utf8, values: json<number>() })
 * await db.put('answer', 42)
 * ```
 */
export function open<K = Buffer, V = Buffer>(
  path: string | URL,
  options: OpenOptions<K, V> | undefined,
): Promise<Database<K, V>>
export async function open<K, V>(path: string | URL, options?: OpenOptions<K, V>): Promise<Database<K, V>> {
  const folder = checkedPath(path)
  const given = checkedOptions('open', options, openRules)
  const { mode = 'write', sync = false } = given
  const { settings, ...opening } = databaseSettings(given)
  const families = Object.entries(given.families ?? {}).map(([name, family]) => {
    return [checkedFamilyName(name), declaredSettings(name, family)]
  })
  const handle = await Handle.open(folder, mode, sync, {
    mode: mode === 'write' ? 'write' : 'read',
    ...opening,
    families: [['default', settings], ...families],
  })
  return new Database(
    handle,
    new Table(handle.family('default'), given),
    typeof path === 'string' ? path : fileURLToPath(path),
  )
}

/** Gives the names of a database's column families, `'default'` first, whether or not it is open. */
export async function listCf(path: string | URL): Promise<string[]> {
  const folder = checkedPath(path)
  const context = connect()
  const names: string[] = JSON.parse(await job<string>(undefined, (id) => addon.listFamilies(context, id, folder)))
  return names.filter((name) => !name.startsWith(RESERVED))
}

/**
 * Removes a database, and its folder if nothing else is in it. Other files stay, whatever their names. A path that does
 * not exist is left so. Fails with `LOCKED` if the database is open, and with `NOT_FOUND` if the folder holds none.
 */
export async function destroy(path: string | URL): Promise<void> {
  const folder = checkedPath(path)
  const context = connect()
  await job(undefined, (id) => addon.destroy(context, id, folder))
}
