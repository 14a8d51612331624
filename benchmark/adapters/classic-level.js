import { ClassicLevel } from 'classic-level'

/** @type {import('../types.js').Open<import('../types.js').Store>} */
export async function open(folder, { cacheSize }) {
  /** @type {ClassicLevel<string, Buffer>} */
  const db = new ClassicLevel(folder, { valueEncoding: 'buffer', cacheSize })
  await db.open()
  return {
    put: (key, value) => db.put(key, value),
    putConcurrent: (key, value) => db.put(key, value),
    putDurable: (key, value) => db.put(key, value, { sync: true }),
    batch(puts) {
      const batch = db.batch()
      for (const { key, value } of puts) batch.put(key, value)
      return batch.write()
    },
    get: (key) => db.getSync(key),
    // Faster than its own `getMany`, which goes to another thread.
    getMany: (keys) => keys.map((key) => db.getSync(key)),
    async scan(visit) {
      // The default of 16 KiB would cut each call short of its 1,000 rows.
      const iterator = db.iterator({ highWaterMarkBytes: 1 << 20 })
      for (let rows = await iterator.nextv(1000); rows.length > 0; rows = await iterator.nextv(1000)) {
        for (const [key, value] of rows) visit(key, value)
      }
      await iterator.close()
    },
    async scanPrefix(prefix, visit) {
      for (const [key, value] of await db.iterator({ gte: prefix, lt: `${prefix}g` }).all()) visit(key, value)
    },
    close: () => db.close(),
  }
}
