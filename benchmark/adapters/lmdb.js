import { open as openDatabase } from 'lmdb'

/** It has no cache to size: it maps its whole file. @type {import('../types.js').Open<import('../types.js').Store>} */
export async function open(folder, { durable }) {
  // Without `noSync` every commit is flushed to the disk. With `overlappingSync` a put would resolve before its flush.
  // `useWritemap` would be faster, but with `noSync` a power loss could then corrupt it, which none of the others allows.
  const options = durable ? { overlappingSync: false } : { noSync: true }
  /** @type {import('lmdb').RootDatabase<Buffer, string>} */
  const db = openDatabase({ path: folder, noSubdir: false, encoding: 'binary', ...options })
  return {
    put: (key, value) => db.putSync(key, value),
    putConcurrent: (key, value) => db.put(key, value),
    putDurable: (key, value) => db.put(key, value),
    batch: (puts) =>
      db.transactionSync(() => {
        for (const { key, value } of puts) db.putSync(key, value)
      }),
    get: (key) => db.getBinaryFast(key),
    // Its own `getMany` prefetches on another thread, and then does this.
    getMany: (keys) => keys.map((key) => db.getBinary(key)),
    scan(visit) {
      for (const { key, value } of db.getRange()) visit(key, value)
    },
    scanPrefix(prefix, visit) {
      for (const { key, value } of db.getRange({ start: prefix, end: `${prefix}g` })) visit(key, value)
    },
    update: (key, change) => db.transactionSync(() => void db.putSync(key, change(db.getBinaryFast(key)))),
    close: () => db.close(),
  }
}
