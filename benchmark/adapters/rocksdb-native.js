// @ts-expect-error It has no types.
import RocksDB from 'rocksdb-native'

/** @import { Open, Store } from '../types.js' */

/** It has no option for the size of its cache, and no call that blocks. @type {Open<Store>} */
export async function open(folder) {
  const db = new RocksDB(folder)
  await db.ready()

  /**
   * Its iterator is a stream, whose events cost less than `for await`.
   * @param {{ gte?: string, lt?: string, capacity: number }} options `capacity` is the rows fetched at once.
   * @param {Parameters<Store['scan']>[0]} visit
   * @returns {Promise<void>}
   */
  const scan = (options, visit) =>
    new Promise((resolve, reject) => {
      db.iterator(options)
        .on('data', (/** @type {{ key: Buffer, value: Buffer }} */ row) => visit(row.key.toString(), row.value))
        .on('end', resolve)
        .on('error', reject)
    })

  return {
    put: (key, value) => db.put(key, value),
    putConcurrent: (key, value) => db.put(key, value),
    batch(puts) {
      const batch = db.write({ capacity: puts.length, autoDestroy: true })
      for (const { key, value } of puts) batch.tryPut(key, value)
      return batch.flush()
    },
    get: (key) => db.get(key),
    getMany(keys) {
      const batch = db.read({ capacity: keys.length, autoDestroy: true })
      const values = keys.map((key) => batch.get(key))
      batch.tryFlush()
      return Promise.all(values)
    },
    scan: (visit) => scan({ capacity: 1000 }, visit),
    scanPrefix: (prefix, visit) => scan({ gte: prefix, lt: `${prefix}g`, capacity: 64 }, visit),
    close: () => db.close(),
  }
}
