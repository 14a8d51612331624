import { RocksDatabase } from '@harperfast/rocksdb-js'

/** @type {import('../types.js').Open<import('../types.js').Store>} */
export async function open(folder, { cacheSize }) {
  RocksDatabase.config({ blockCacheSize: cacheSize })
  const db = RocksDatabase.open(folder, { encoding: 'binary' })
  return {
    put: (key, value) => db.putSync(key, value),
    putConcurrent: (key, value) => db.put(key, value),
    batch: (entries) =>
      db.transactionSync((transaction) => {
        for (const { key, value } of entries) transaction.putSync(key, value)
      }),
    get(key) {
      // It gives its one shared buffer, with the value's length in `end`.
      const shared = /** @type {Buffer & { end: number } | undefined} */ (db.getBinaryFastSync(key))
      return shared?.subarray(0, shared.end)
    },
    scan(visit) {
      for (const { key, value } of db.getRange()) visit(/** @type {string} */ (key), value)
    },
    close: () => db.close(),
  }
}
