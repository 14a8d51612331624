import { join } from 'node:path'
import Database from 'better-sqlite3'

/** @import { Found, Open, Put, Store } from '../types.js' */
/** @typedef {Database.Statement<string[], [string, Buffer]>} Rows */

/** @type {Open<Store>} */
export async function open(folder, { cacheSize, durable }) {
  const db = new Database(join(folder, 'store.db'))
  // Like the others it has the file to itself, and so takes no lock for each statement.
  db.pragma('locking_mode = EXCLUSIVE')
  db.pragma('journal_mode = WAL')
  db.pragma(`synchronous = ${durable ? 'FULL' : 'NORMAL'}`)
  db.pragma(`cache_size = -${Math.round(cacheSize / 1024)}`)
  // 64 MiB of log, as Rockery has. With the default, every batch would end in a checkpoint and its fsyncs.
  db.pragma('wal_autocheckpoint = 16384')
  db.exec('CREATE TABLE IF NOT EXISTS store (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID')

  const upsert = db.prepare('INSERT INTO store VALUES (?, ?) ON CONFLICT DO UPDATE SET value = excluded.value')
  const select = db.prepare('SELECT value FROM store WHERE key = ?').pluck()
  const page = /** @type {Rows} */ (db.prepare('SELECT * FROM store WHERE key > ? ORDER BY key LIMIT 1000').raw())
  const range = /** @type {Rows} */ (db.prepare('SELECT * FROM store WHERE key >= ? AND key < ? ORDER BY key').raw())

  /** @type {Store['put']} */
  const put = (key, value) => upsert.run(key, value)
  const get = (/** @type {string} */ key) => /** @type {Found} */ (select.get(key))
  /** @type {NonNullable<Store['update']>} */
  const update = (key, change) => put(key, change(get(key)))
  return {
    put,
    putConcurrent: put,
    putDurable: put,
    batch: db.transaction((/** @type {Put[]} */ puts) => {
      for (const { key, value } of puts) put(key, value)
    }),
    get,
    getMany: db.transaction((/** @type {string[]} */ keys) => keys.map(get)),
    scan(visit) {
      // `all` is faster than `iterate`.
      for (let rows = page.all(''); rows.length > 0; rows = page.all(rows[rows.length - 1][0])) {
        for (const [key, value] of rows) visit(key, value)
      }
    },
    scanPrefix(prefix, visit) {
      for (const [key, value] of range.all(prefix, `${prefix}g`)) visit(key, value)
    },
    update: db.transaction(update),
    close: () => db.close(),
  }
}
