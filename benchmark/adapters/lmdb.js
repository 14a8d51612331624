import { open as openDatabase } from 'lmdb'

/** It has no cache to size: it maps its whole file. @type {import('../types.js').Open<import('../types.js').Store>} */
export async function open(folder) {
  // Without `noSync` every commit would be flushed to the disk, which no other contender is asked to do.
  /** @type {import('lmdb').RootDatabase<Buffer, string>} */
  const db = openDatabase({ path: folder, noSubdir: false, encoding: 'binary', noSync: true })
  return {
    put: (key, value) => db.putSync(key, value),
    putConcurrent: (key, value) => db.put(key, value),
    batch: (entries) =>
      db.transactionSync(() => {
        for (const { key, value } of entries) db.putSync(key, value)
      }),
    get: (key) => db.getBinaryFast(key),
    scan(visit) {
      for (const { key, value } of db.getRange()) visit(key, value)
    },
    close: () => db.close(),
  }
}
