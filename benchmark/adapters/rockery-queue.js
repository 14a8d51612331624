import { open as openDatabase, openMessaging } from '../../dist/index.js'

/** @import { Open, Queue } from '../types.js' */

/** @type {Open<Queue>} */
export const open = (folder, { cacheSize }) => openQueue(folder, cacheSize, false)

/** @type {Open<Queue>} */
export const openWithFsync = (folder, { cacheSize }) => openQueue(folder, cacheSize, true)

/** @type {Open<Queue>} */
export const connect = async (folder) => adapt(await openMessaging({ connect: folder }), false)

/** @type {Open<Queue>} */
export const onNats = async (servers) => adapt(await openMessaging({ nats: { servers } }), false)

/**
 * @param {string} folder
 * @param {number} cacheSize
 * @param {boolean} sync
 * @returns {Promise<Queue>}
 */
async function openQueue(folder, cacheSize, sync) {
  const db = await openDatabase(folder, { cacheSize })
  return { ...adapt(await openMessaging({ db }), sync), close: () => db.close() }
}

/**
 * @param {import('../../dist/index.js').Messaging} messaging
 * @param {boolean} sync
 * @returns {Queue}
 */
function adapt(messaging, sync) {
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
    close: () => messaging.close(),
  }
}
