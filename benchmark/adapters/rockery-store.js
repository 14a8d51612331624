import { open as openDatabase, utf8 } from '../../dist/index.js'

/** @import { Open, Store } from '../types.js' */

/** Every call is awaited. @type {Open<Store>} */
export async function open(folder, { cacheSize }) {
  const db = await openDatabase(folder, { keys: utf8, cacheSize })
  return {
    put: (key, value) => db.put(key, value),
    putConcurrent: (key, value) => db.put(key, value),
    putDurable: (key, value) => db.put(key, value, { sync: true }),
    batch: (puts) => db.tx(puts),
    get: (key) => db.get(key),
    getMany: (keys) => db.multiGet(keys),
    async scan(visit) {
      const cursor = db.iterator()
      for (let rows = await cursor.nextMany(1000); rows.length > 0; rows = await cursor.nextMany(1000)) {
        for (const { key, value } of rows) visit(key, value)
      }
      cursor.close()
    },
    async scanPrefix(prefix, visit) {
      for (const { key, value } of await db.prefixIterator(prefix).toArray()) visit(key, value)
    },
    update: (key, change) => db.tx(async (tx) => tx.put(key, change(await tx.get(key)))),
    close: () => db.close(),
  }
}

/** The `Sync` methods, to set beside the peers' synchronous calls. @type {Open<Store>} */
export async function openSync(folder, { cacheSize }) {
  const db = await openDatabase(folder, { keys: utf8, cacheSize })
  return {
    put: (key, value) => db.putSync(key, value),
    batch: (puts) => db.txSync(puts),
    get: (key) => db.getSync(key),
    getMany: (keys) => db.multiGetSync(keys),
    scan(visit) {
      for (const { key, value } of db.iterator()) visit(key, value)
    },
    scanPrefix(prefix, visit) {
      for (const { key, value } of db.prefixIterator(prefix)) visit(key, value)
    },
    update: (key, change) => db.txSync((tx) => tx.put(key, change(tx.getSync(key)))),
    close: () => db.close(),
  }
}
