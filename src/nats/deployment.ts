// Many machines. This is the only way into this folder that loads the NATS client.
import type { Deployment } from '../deployment.js'
import type { Clock } from '../queue/clock.js'
import type { Database } from '../store/database.js'
import { NatsBus } from './bus.js'
import { Client } from './client.js'
import { store as storeTask } from './intake.js'
import { Ledger } from './ledger.js'
import type { NatsOptions } from './options.js'
import { NatsStore } from './store.js'
import { unsupported } from './unsupported.js'

export async function onNats(
  options: NatsOptions,
  db: Database<unknown, unknown> | undefined,
  clock: Clock,
): Promise<Deployment> {
  const ledger = db && (await Ledger.open(db))
  const client = await Client.open(options)
  const store = new NatsStore(client, clock, ledger)
  ledger?.start(client.namespace, (queue, task) => storeTask(store.queue(queue, {}).stream, task))
  return {
    bus: new NatsBus(client),
    store,
    createBackup: async (dir) =>
      db?.createBackup(dir) ?? Promise.reject(unsupported('createBackup', 'Back its streams up with NATS.')),
    stats: async () => db?.stats(),
    async close() {
      await ledger?.stop(client.state === 'up')
      await store.stop()
      await client.close()
      await ledger?.stopped()
    },
  }
}
