import { RocksDatabase } from '@harperfast/rocksdb-js'

/** @type {import('../types.js').Open<import('../types.js').Store>} */
export async function open(folder, { cacheSize }) {
  RocksDatabase.config({ blockCacheSize: cacheSize })
  const db = RocksDatabase.open(folder, { encoding: 'binary' })
  const nextSync = shared(() => db.syncWal())
  return {
    put: (key, value) => db.putSync(key, value),
    putConcurrent: (key, value) => db.put(key, value),
    putDurable(key, value) {
      db.putSync(key, value)
      return nextSync()
    },
    batch: (puts) =>
      db.transactionSync((transaction) => {
        for (const { key, value } of puts) transaction.putSync(key, value)
      }),
    get: (key) => valueIn(db.getBinaryFastSync(key)),
    getMany: (keys) => db.getManyBinarySync(keys),
    scan(visit) {
      for (const { key, value } of db.getRange()) visit(/** @type {string} */ (key), value)
    },
    scanPrefix(prefix, visit) {
      for (const { key, value } of db.getRange({ start: prefix, end: `${prefix}g` })) {
        visit(/** @type {string} */ (key), value)
      }
    },
    update: (key, change) =>
      db.transactionSync((transaction) =>
        transaction.putSync(key, change(valueIn(transaction.getBinaryFastSync(key)))),
      ),
    close: () => db.close(),
  }
}

/** @param {unknown} lent Its one shared buffer, with the value's length in `end`. */
function valueIn(lent) {
  const buffer = /** @type {Buffer & { end: number } | undefined} */ (lent)
  return buffer?.subarray(0, buffer.end)
}

/**
 * It has no fsynced put, and its README says to keep one `syncWal` in flight. So callers share the next one to start.
 * @param {() => Promise<void>} sync
 */
function shared(sync) {
  let running = Promise.resolve()
  /** @type {Promise<void> | undefined} */
  let next
  return () =>
    (next ??= running.then(() => {
      next = undefined
      return (running = sync())
    }))
}
