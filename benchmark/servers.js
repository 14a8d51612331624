// The second process of the contenders that have one. The runner starts it for one trial, and stops it.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { launchNats } from '../scripts/setup/nats.mjs'

/** @import { StartServer } from './types.js' */

/** @type {StartServer} */
export async function startOwner(folder, { cacheSize }) {
  const program = fileURLToPath(new URL('owner.js', import.meta.url))
  return { address: folder, stop: await start(process.execPath, [program, folder, `${cacheSize}`], 'Ready') }
}

/**
 * Its log is written before each reply and synced each second, as Rockery's is.
 * @type {StartServer}
 */
export async function startRedis(folder) {
  const port = await freePort()
  const options = { bind: '127.0.0.1', port, dir: folder, appendonly: 'yes', appendfsync: 'everysec', save: '' }
  const args = Object.entries(options).flatMap(([name, value]) => [`--${name}`, value])
  return { address: port, stop: await start('redis-server', args, 'Ready to accept connections') }
}

/** @type {StartServer} */
export async function startNats(folder) {
  const { url, stop } = await launchNats({ folder })
  return { address: url, stop: () => stop() }
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = /** @type {import('node:net').AddressInfo} */ (probe.address())
  await once(probe.close(), 'close')
  return `${port}`
}

/**
 * Resolves once the program has printed `greeting`, with the function that ends it.
 * @param {string} command
 * @param {string[]} args
 * @param {string} greeting
 * @returns {Promise<() => Promise<void>>}
 */
function start(command, args, greeting) {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] })
  const ended = new Promise((resolve) => child.on('close', resolve))
  const stop = async () => {
    child.kill()
    await ended
  }
  return new Promise((resolve, reject) => {
    let lastLine = ''
    createInterface({ input: child.stdout }).on('line', (line) => {
      lastLine = line
      if (line.includes(greeting)) resolve(stop)
    })
    child.on('error', (/** @type {NodeJS.ErrnoException} */ error) => {
      reject(error.code === 'ENOENT' ? new Error(`${command} is not on the PATH. Install it.`) : error)
    })
    child.on('close', () => reject(new Error(`${command} ended before it was ready. ${lastLine}`)))
  })
}
