// A real NATS server on loopback, which goes away with its test.
import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { launchNats } from '../../scripts/setup/nats.mjs'
import { temporaryFolder } from './folders.js'

async function listenOn(port) {
  const listener = createServer().listen(port, '127.0.0.1').unref()
  return once(listener, 'listening').then(
    () => listener,
    (error) => (error.code === 'EADDRINUSE' ? undefined : Promise.reject(error)),
  )
}

/**
 * A port that stays the test's own while its server is away. It lies below those that the system hands out, and a
 * listener on the next one keeps other tests off it.
 */
export async function reservePort(t) {
  for (;;) {
    const port = 2 * randomInt(10_000, 16_000)
    const claim = await listenOn(port + 1)
    if (!claim) continue
    t.teardown(() => void claim.close())
    const probe = await listenOn(port)
    if (probe) return once(probe.close(), 'close').then(() => port)
  }
}

/**
 * Starts a server with JetStream, on a port of its own. `t` is anything with `teardown`; `args` are added
 * to the server's command line. `stop()` ends it in order and `kill()` at once. `restart(whileAway?)` kills it if it
 * runs, awaits `whileAway()`, and starts it again on the same port with the same data.
 */
export async function startNats(t, { args, folder = temporaryFolder(t) } = {}) {
  const port = await reservePort(t)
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
        server = await launchNats({ folder, port, args })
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
