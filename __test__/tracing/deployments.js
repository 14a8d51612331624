// Where the traces run. Each gives `{ messaging, db?, restart }`, and `restart()` the same again on the same data.
import { join } from 'node:path'
import ava from 'ava'
import { open, openMessaging } from 'rockery'
import { temporaryFolder } from '../support/folders.js'
import { startNats } from '../support/nats.js'

const deployment = (optionsOf) => (t) => {
  const path = join(temporaryFolder(t), 'db')
  async function start() {
    const db = await open(path)
    const options = await optionsOf(db, path)
    const messaging = await openMessaging(options)
    const stop = () => messaging.close({ timeout: 0 }).then(() => db.close())
    t.teardown(stop)
    return { messaging, db: options.db, nats: options.nats, restart: () => stop().then(start) }
  }
  return start()
}

/** The tests of a file share one server, each in a namespace of its own. */
export function allDeployments() {
  const teardowns = []
  let [servers, tests] = [undefined, 0]
  ava.before(async () => void (servers = (await startNats({ teardown: (step) => teardowns.unshift(step) })).url))
  ava.after.always(async () => {
    for (const step of teardowns) await step()
  })
  const onNats = (hasDb) => (t) => {
    const nats = { servers, namespace: `test${++tests}` }
    return deployment((db) => (hasDb ? { db, nats } : { nats }))(t)
  }
  return {
    'in process': deployment((db) => ({ db })),
    'through an owner': deployment((db, connect) => openMessaging({ db }).then(() => ({ connect }))),
    'on NATS': onNats(false),
    'on a database and NATS': onNats(true),
  }
}
