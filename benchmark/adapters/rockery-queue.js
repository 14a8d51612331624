import { open as openDatabase, openMessaging } from '../../dist/index.js'

/** @import { Open, Queue } from '../types.js' */

/** @type {Open<Queue>} */
export const open = (folder, { cacheSize }) => openQueue(folder, cacheSize, false)

/** @type {Open<Queue>} */
export const openWithFsync = (folder, { cacheSize }) => openQueue(folder, cacheSize, true)

/**
 * @param {string} folder
 * @param {number} cacheSize
 * @param {boolean} sync
 * @returns {Promise<Queue>}
 */
async function openQueue(folder, cacheSize, sync) {
  const db = await openDatabase(folder, { cacheSize })
  const messaging = await openMessaging({ db })
  /** @type {import('../../dist/index.js').Queue<string>} */
  const queue = messaging.queue('tasks', { sync })
  return {
    add: (data) => queue.add(data),
    addMany: (datas) => queue.addMany(datas),
    async drain(_count, prefetch, handle) {
      const worker = queue.work((task) => handle(task.data), { prefetch })
      await queue.idle()
      await worker.close()
    },
    waiting: async () => (await queue.counts()).ready,
    async close() {
      await messaging.close()
      await db.close()
    },
  }
}
