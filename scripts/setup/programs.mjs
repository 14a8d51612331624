// The system's programs that the tests run.
import { installWithApt } from './apt.mjs'
import { probe, say, SetupError } from './commands.mjs'

const PROGRAMS = [
  { name: 'cc', debian: 'build-essential', tests: 'power loss' },
  { name: 'git', debian: 'git', tests: 'the example' },
  { name: 'openssl', debian: 'openssl', tests: 'TLS', args: ['version'] },
  { name: 'prlimit', debian: 'util-linux', tests: 'memory limits' },
  { name: 'script', debian: 'bsdutils', tests: 'a terminal' },
  { name: 'unshare', debian: 'util-linux', tests: 'outages' },
]

/**
 * Installs those that are missing, or else fails with all their names.
 * @returns {Promise<void>}
 */
export async function requireTestPrograms() {
  const look = () => PROGRAMS.filter(({ name, args = ['--version'] }) => probe(name, args) === undefined)
  let missing = look()
  if (missing.length > 0) {
    await installWithApt([...new Set(missing.map(({ debian }) => debian))])
    missing = look()
  }
  if (missing.length > 0) {
    const lines = missing.map(
      (it) => `Missing: ${it.name}, for the tests of ${it.tests}. Debian has it in ${it.debian}.`,
    )
    throw new SetupError([...lines, '`npm test -- FOLDER` runs other tests without them.'].join('\n'))
  }
  // Only a warning, since the user may have no way to change this.
  if (probe('unshare', ['--user', '--map-root-user', '--mount', 'true']) === undefined) {
    say('This system forbids user namespaces, so the tests of outages and of a full disk will fail.')
  }
}
