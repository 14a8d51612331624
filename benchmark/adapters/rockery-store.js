import { open as openDatabase, utf8 } from '../../dist/index.js'

/** @import { Entry, Open, Store } from '../types.js' */

const toOperation = (/** @type {Entry} */ { key, value }) => ({ type: /** @type {const} */ ('put'), key, value })

/** Every call is awaited. @type {Open<Store>} */
export async function open(folder, { cacheSize }) {
  const db = await openDatabase(folder, { keys: utf8, cacheSize })
  return {
    put: (key, value) => db.put(key, value),
    putConcurrent: (key, value) => db.put(key, value),
    batch: (entries) => db.tx(entries.map(toOperation)),
    get: (key) => db.get(key),
    async scan(visit) {
      const cursor = db.iterator()
      for (let rows = await cursor.nextMany(1000); rows.length > 0; rows = await cursor.nextMany(1000)) {
        for (const { key, value } of rows) visit(key, value)
      }
      cursor.close()
    },
    close: () => db.close(),
  }
}

/** The `Sync` methods, to set beside the peers' synchronous calls. @type {Open<Store>} */
export async function openSync(folder, { cacheSize }) {
  const db = await openDatabase(folder, { keys: utf8, cacheSize })
  return {
    put: (key, value) => db.putSync(key, value),
    batch: (entries) => db.txSync(entries.map(toOperation)),
    get: (key) => db.getSync(key),
    scan(visit) {
      for (const { key, value } of db.iterator()) visit(key, value)
    },
    close: () => db.close(),
  }
}
