// Prometheus's own checker, for the tests of the metrics.
import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { cached } from './cache.mjs'
import { probe, run, say, SetupError } from './commands.mjs'

/**
 * The command: the one on PATH, or else Debian's, unpacked into the cache. That needs no root and starts no server.
 * @returns {Promise<string>}
 */
export async function promtool() {
  if (probe('promtool', ['--version']) !== undefined) return 'promtool'
  return join(await cached(`promtool-${process.platform}-${process.arch}`, fetchFromApt), 'promtool')
}

/** @param {string} folder */
async function fetchFromApt(folder) {
  if (!probe('apt-get', ['--version'])) throw new SetupError('Missing: promtool. Install Prometheus, which has it.')
  say('Fetching promtool.')
  const work = join(folder, 'work')
  mkdirSync(join(work, 'lists', 'partial'), { recursive: true })
  // The system's own lists may be missing or old, and only root can renew them.
  const own = [`Dir::State::Lists=${join(work, 'lists')}`, `Dir::Cache=${work}`, 'APT::Sandbox::User=root']
  const apt = ['-qq', ...own.flatMap((option) => ['-o', option])]
  await run('apt-get', [...apt, 'update'])
  // Later releases have it in a package of its own.
  const name = probe('apt-cache', [...apt, 'show', 'promtool']) ? 'promtool' : 'prometheus'
  await run('apt-get', [...apt, 'download', name], { cwd: work })
  const archives = readdirSync(work).filter((file) => file.endsWith('.deb'))
  await run('dpkg-deb', ['--extract', ...archives, 'files'], { cwd: work })
  renameSync(join(work, 'files', 'usr', 'bin', 'promtool'), join(folder, 'promtool'))
  rmSync(work, { recursive: true })
}
