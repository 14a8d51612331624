// The owners and clients of one database, in this process and in others.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { openMessaging } from 'rockery'
import { until } from '../queue/workers.js'
import { temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'

export const temporaryPath = (t) => join(temporaryFolder(t), 'db')
export const socketOf = (path) => join(path, 'rockery.sock')

/** Opens a messaging, and closes it when the test ends. */
export async function member(t, options) {
  const messaging = await openMessaging(options)
  t.teardown(() => messaging.close({ timeout: 0 }))
  return messaging
}

/** A process that owns `path`. On SIGTERM it closes, and exits at once. `stop()` resolves once SIGSTOP holds it. */
export async function startOwner(t, path) {
  const owner = startProgram(
    t,
    async (rockery, folder) => {
      const messaging = await rockery.openMessaging({ path: folder })
      process.on('SIGTERM', () => messaging.close().then(() => process.exit()))
      process.stdin.resume()
      console.log('owns')
    },
    path,
  )
  await owner.line()
  async function stop() {
    owner.child.kill('SIGSTOP')
    await until(() => readFileSync(`/proc/${owner.child.pid}/status`, 'utf8').includes('T (stopped)'))
  }
  return { ...owner, stop }
}

/** Resolves once the exchange is in this state. */
export function becomes(exchange, wanted) {
  return new Promise((resolve) => exchange.monitor((state) => state === wanted && resolve()))
}
