import { join } from 'node:path'
import { open } from 'rockery'
import { openMessagingOn } from '../../dist/src/messaging.js'
import { temporaryFolder } from '../support/folders.js'
import { ManualClock } from './clock.js'

/**
 * A deployment gives `{ messaging, db, clock, restart }`, where `restart({ queues }?)` stops everything cleanly and gives
 * the same again, on the same data. `begin` gives the messaging, and may give what `end`s the rest.
 */
const deployment = (begin) => (t) => {
  const path = join(temporaryFolder(t), 'db')
  const clock = new ManualClock()
  async function start(options) {
    const { messaging, db, end } = await begin(path, clock, options)
    const stop = () => messaging.close({ timeout: 0 }).then(end)
    t.teardown(stop)
    return { messaging, db, clock, restart: (next) => stop().then(() => start(next)) }
  }
  return start()
}

/** Queues in a database of this process. */
export const embedded = deployment(async (path, clock, options) => {
  const db = await open(path)
  return { messaging: await openMessagingOn(clock, { ...options, db }), db, end: () => db.close() }
})

/** A client of an owner, over a real socket. */
export const connected = deployment(async (path, clock, options) => {
  const db = await open(path)
  await openMessagingOn(clock, { db })
  return { messaging: await openMessagingOn(clock, { ...options, connect: path }), end: () => db.close() }
})

/** A client that has become the owner. */
export const elected = deployment(async (path, clock, options) => ({
  messaging: await openMessagingOn(clock, { ...options, path }),
}))
