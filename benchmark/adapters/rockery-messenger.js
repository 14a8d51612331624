import { open as openDatabase, openMessaging } from '../../dist/index.js'

/** @import { Messaging } from '../../dist/index.js' */
/** @import { Messenger, Open } from '../types.js' */

/** @type {Open<Messenger>} */
export async function open(folder, { cacheSize }) {
  const db = await openDatabase(folder, { cacheSize })
  const messaging = await openMessaging({ db })
  return { ...(await adapt(messaging, messaging)), close: () => messaging.close().then(() => db.close()) }
}

/** Each end has its own connection, so that every message passes through the owner. @type {Open<Messenger>} */
export const connect = async (folder) =>
  adapt(await openMessaging({ connect: folder }), await openMessaging({ connect: folder }))

/** @type {Open<Messenger>} */
export const onNats = async (servers) =>
  adapt(await openMessaging({ nats: { servers } }), await openMessaging({ nats: { servers } }))

/**
 * @param {Messaging} sender
 * @param {Messaging} receiver
 * @returns {Promise<Messenger>}
 */
async function adapt(sender, receiver) {
  await receiver.service('echo').serve((data) => data)
  const [echo, news] = [sender.service('echo'), sender.topic('news')]
  await echo.ready()
  return {
    request: (data) => /** @type {Promise<string>} */ (echo.request(data)),
    subscribe: (handle) => receiver.topic('news').subscribe('all', (data) => handle(/** @type {string} */ (data))),
    publish: (data) => news.publish('all', data),
    close: () => Promise.all([sender.close(), receiver.close()]),
  }
}
