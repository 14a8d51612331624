// A real NATS server on loopback, which goes away with its test.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { launchNats } from '../../scripts/setup/nats.mjs'
import { temporaryFolder } from './folders.js'

/**
 * Starts a server with JetStream, on a free port unless given one. `t` is anything with `teardown`; `args` are added
 * to the server's command line. `stop()` ends it in order and `kill()` at once. `restart(whileAway?)` kills it if it
 * runs, awaits `whileAway()`, and starts it again on the same port with the same data.
 */
export async function startNats(t, { args, port, folder = temporaryFolder(t) } = {}) {
  let server = await launchNats({ folder, port, args })
  const kill = () => server.stop('SIGKILL')
  t.teardown(kill)
  return {
    url: server.url,
    stop: () => server.stop(),
    kill,
    async restart(whileAway) {
      await kill()
      try {
        await whileAway?.()
      } finally {
        server = await launchNats({ folder, port: server.port, args })
      }
    },
  }
}

/** The `args` that give a server `text` as its configuration file. */
export function natsConfig(t, text) {
  const file = join(temporaryFolder(t), 'nats.conf')
  writeFileSync(file, text)
  return ['--config', file]
}
