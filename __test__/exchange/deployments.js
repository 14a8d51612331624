// Where the suite runs. A deployment gives:
//
//     messaging                  an open messaging
//     join()                     another on the same exchanges
//     joinFromAfar()             another, which outlives a restart
//     spawn(program, ...args)    runs `program(messaging, ...args)` in a child process
//     restart(whileAway?)        the owner goes away, `whileAway()` is awaited, and the owner returns with its data
//     holdsProcess               set if an open messaging keeps its process alive
import { join } from 'node:path'
import ava from 'ava'
import { open, openMessaging } from 'rockery'
import { temporaryFolder } from '../support/folders.js'
import { natsConfig, startNats } from '../support/nats.js'
import { startProgram } from '../support/processes.js'

/** The database is open in this process. */
export async function embedded(t) {
  const path = join(temporaryFolder(t), 'db')
  let db = await open(path)
  t.teardown(() => db.close())
  return {
    ...clients(t, { connect: path }),
    messaging: await messagingFor(t, { db }),
    join: () => messagingFor(t, { db }),
    async restart(whileAway) {
      await db.close()
      await whileAway?.()
      db = await open(path)
      await messagingFor(t, { db })
    },
  }
}

/** Another process owns the database, and a restart kills it. The tests of a file share it, since it is slow to start. */
export function connected() {
  const teardowns = []
  const file = { teardown: (step) => teardowns.unshift(step) }
  const path = join(temporaryFolder(file), 'db')
  let owner
  async function startOwner() {
    owner = startProgram(file, own, path)
    await owner.line()
  }
  async function destroyQueues() {
    const messaging = await openMessaging({ connect: path })
    for (const name of await messaging.queues()) await messaging.queue(name).destroy()
    await messaging.close()
  }
  async function restart(whileAway) {
    await owner.kill()
    try {
      await whileAway?.()
    } finally {
      await startOwner()
    }
  }
  ava.before(startOwner)
  ava.after.always(async () => {
    for (const step of teardowns) await step()
  })
  return async (t) => {
    t.teardown(destroyQueues)
    const { joinFromAfar, spawn } = clients(t, { connect: path })
    return { messaging: await joinFromAfar(), join: joinFromAfar, joinFromAfar, spawn, restart }
  }
}

/** A NATS server stands for the owner, and a restart kills it. It carries payloads as large as the others do. */
export async function onNats(t) {
  const { url, restart } = await startNats(t, { args: natsConfig(t, 'max_payload: 17MB') })
  const { joinFromAfar, spawn } = clients(t, { nats: { servers: url, reconnectTimeWait: 20 } })
  return { messaging: await joinFromAfar(), join: joinFromAfar, joinFromAfar, spawn, restart, holdsProcess: true }
}

async function own(rockery, path) {
  await rockery.openMessaging({ db: await rockery.open(path) })
  process.stdin.resume()
  console.log('open')
}

function clients(t, options) {
  return {
    joinFromAfar: () => messagingFor(t, options),
    spawn(program, ...args) {
      const source = `async (rockery, options, ...args) => (${program})(await rockery.openMessaging(options), ...args)`
      return startProgram(t, source, options, ...args)
    },
  }
}

async function messagingFor(t, options) {
  const messaging = await openMessaging(options)
  t.teardown(() => messaging.close({ timeout: 0 }))
  return messaging
}
