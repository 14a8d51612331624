// Other versions of Node.js, for the tests of the packages.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { cached } from './cache.mjs'
import { say } from './commands.mjs'
import { npm } from './packages.mjs'

/** For 20 and 22, the oldest that `engines` allows. */
export const NODE_VERSIONS = ['20.19.0', '22.12.0', '24.9.0']

/**
 * Gives the path of that version's `node`, from the npm package of that name.
 * @param {string} version
 * @returns {Promise<string>}
 */
export async function nodeBinary(version) {
  const folder = await cached(`node-${version}-${process.platform}-${process.arch}`, async (draft) => {
    say(`Fetching Node.js ${version}.`)
    writeFileSync(join(draft, 'package.json'), '{}')
    // The package's install script is what fetches the binary.
    await npm(draft, ['install', '--no-ignore-scripts', `node@${version}`])
  })
  return join(folder, 'node_modules/node/bin/node')
}
