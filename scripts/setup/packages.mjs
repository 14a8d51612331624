// Installs npm packages, and runs the programs in them.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { root, run, say, SetupError } from './commands.mjs'
import { whenChanged } from './stamps.mjs'

/**
 * Runs npm in a folder, which is the checkout's unless its path is absolute.
 * @param {string} folder
 * @param {string[]} args
 * @returns {Promise<void>}
 */
export function npm(folder, args) {
  // An outer npm hands its flags down through the environment: `npm pack --dry-run`, `npm install --global`.
  const flags = ['--no-dry-run', '--no-global', '--no-audit', '--no-fund', '--loglevel=error']
  return run('npm', [...args, ...flags], { cwd: resolve(root, folder) })
}

/**
 * Brings a folder's node_modules in line with its lock file.
 * @param {'.' | 'benchmark'} folder
 * @returns {Promise<void>}
 */
export function installPackages(folder) {
  const marker = join(folder, 'node_modules', '.installed')
  const stamp = {
    name: folder === '.' ? 'packages' : `${folder}-packages`,
    inputs: [join(folder, 'package-lock.json')],
    outputs: () => [marker],
  }
  return whenChanged(stamp, async () => {
    say(`Installing the npm packages of ${join(folder, 'package.json')}.`)
    // `npm ci` starts by deleting node_modules, from under whatever is running.
    const command = existsSync(join(root, folder, 'node_modules')) ? ['install', '--no-save'] : ['ci']
    // Our own `prepare` script would bring us back here.
    await npm(folder, [...command, '--include=dev', '--include=optional', '--ignore-scripts'])
    writeFileSync(join(root, marker), '')
  })
}

/** The package that holds each program whose name differs. @type {Record<string, string | undefined>} */
const PACKAGE_OF = { napi: '@napi-rs/cli', tsc: 'typescript' }

/**
 * Runs a program of a development dependency.
 * @param {string} name
 * @param {string[]} args
 * @param {import('node:child_process').SpawnOptions} [options]
 * @returns {Promise<void>}
 */
export async function tool(name, args, options) {
  const manifest = join(root, 'node_modules', PACKAGE_OF[name] ?? name, 'package.json')
  if (!existsSync(manifest)) throw new SetupError(`Missing: ${name}. Delete node_modules and try again.`)
  const { bin } = JSON.parse(readFileSync(manifest, 'utf8'))
  const script = join(dirname(manifest), typeof bin === 'string' ? bin : bin[name])
  await run(process.execPath, [script, ...args], { label: name, ...options })
}
