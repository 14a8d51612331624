// Installs the peers and builds the baseline, each only when it is about to run.
import { existsSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { probe, root, say } from '../scripts/setup/commands.mjs'
import { installPackages, npm } from '../scripts/setup/packages.mjs'
import { cargo } from '../scripts/setup/toolchain.mjs'

const installed = (/** @type {string} */ path) => fileURLToPath(new URL(`node_modules/${path}`, import.meta.url))

/**
 * @param {import('./types.js').Contender} contender
 * @returns {Promise<void>}
 */
export async function prepare(contender) {
  if (contender.package) await installPackages('benchmark')
  await contender.prepare?.()
}

/**
 * @param {string} name A package that is installed here, or else in the checkout.
 * @returns {string}
 */
export function versionOf(name) {
  const folder = existsSync(installed(name)) ? installed(name) : join(root, 'node_modules', name)
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version
}

/** The binary declares Node 22, so npm leaves it out on Node 20, where it works. */
export async function installRocksdbJsBinary() {
  const { header } = /** @type {{ header: { glibcVersionRuntime?: string } }} */ (process.report.getReport())
  const libc = process.platform !== 'linux' ? '' : header.glibcVersionRuntime ? '-glibc' : '-musl'
  const name = `@harperfast/rocksdb-js-${process.platform}-${process.arch}${libc}`
  if (existsSync(installed(name))) return
  say(`Installing ${name}.`)
  const version = versionOf('@harperfast/rocksdb-js')
  await npm('benchmark', ['install', `${name}@${version}`, '--no-save', '--force', '--ignore-scripts'])
}

/** Packages are installed without their scripts, and this one has no binary until its script has run. */
export async function compileSqlite() {
  if (existsSync(installed('better-sqlite3/build/Release/better_sqlite3.node'))) return
  say('Building better-sqlite3. This can take two minutes, once.')
  await npm('benchmark', ['rebuild', 'better-sqlite3'])
}

/** With the addon's profile and the whole workspace's features, so that no crate is compiled again. */
export async function buildBaseline() {
  await cargo(['build', '--release', '--workspace', '--locked', '--quiet', '--example', 'rocksdb-alone'])
}

/** Where `buildBaseline` leaves the program. */
export function baselineProgram() {
  const target = process.env.CARGO_BUILD_TARGET ?? probe('rustc', ['-vV'])?.match(/^host: (\S+)/m)?.[1] ?? ''
  return resolve(root, process.env.CARGO_TARGET_DIR ?? 'target', target, 'release/examples/rocksdb-alone')
}
