// Installs Debian's packages, where that needs no question: as root, which is to say in a container.
import { probe, run, say } from './commands.mjs'

/**
 * Does nothing elsewhere, and only reports a failure: the caller looks again for what it needs.
 * @param {string[]} packages
 * @returns {Promise<void>}
 */
export async function installWithApt(packages) {
  if (process.getuid?.() !== 0 || !probe('apt-get', ['--version'])) return
  say(`Installing ${packages.join(', ')} with apt-get.`)
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
  const flags = ['-qq', '--yes', '-o', 'DPkg::Lock::Timeout=300']
  // One list that cannot be fetched fails the update, though the others may do.
  for (const command of [['update'], ['install', '--no-install-recommends', ...packages]]) {
    await run('apt-get', [...command, ...flags], { env }).catch((error) => say(error.message))
  }
}
