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
  const messaging = await openMessaging({ db })
  return { ...adapt(messaging, sync), close: () => messaging.close().then(() => db.close()) }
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
    drain: (count, prefetch, handle) =>
      new Promise((resolve) => {
        // Closing waits for the handlers, and for their acks to be stored.
        const worker = queue.work(
          (task) => {
            handle(task.data)
            if (--count === 0) resolve(worker.close())
          },
          { prefetch },
        )
      }),
    work: (handle) => queue.work((task) => handle(task.data), { prefetch: 100 }),
    waiting: () => queue.counts().then(({ ready, active }) => ready + active),
    close: () => messaging.close(),
  }
}
