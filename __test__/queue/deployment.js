import { join } from 'node:path'
import { open } from 'rockery'
import { openMessagingOn } from '../../dist/src/messaging.js'
import { temporaryFolder } from '../support/folders.js'
import { ManualClock } from './clock.js'

/**
 * Starts queues in a database of this process. A deployment gives `{ messaging, db, clock, restart }`, where
 * `restart({ queues }?)` stops everything cleanly and gives the same again, on the same data.
 */
export async function embedded(t) {
  const path = join(temporaryFolder(t), 'db')
  const clock = new ManualClock()
  async function start(options) {
    const db = await open(path)
    const messaging = await openMessagingOn(clock, { ...options, db })
    const stop = () => messaging.close({ timeout: 0 }).then(() => db.close())
    t.teardown(stop)
    return { messaging, db, clock, restart: (next) => stop().then(() => start(next)) }
  }
  return start()
}
