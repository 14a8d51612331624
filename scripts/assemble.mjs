// Packs the tarballs of a release: one for each addon, and the main package without any. It publishes nothing.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { addonsIn } from './setup/build.mjs'
import { root, SetupError } from './setup/commands.mjs'
import { licenceFileOf } from './setup/licences.mjs'
import { npm } from './setup/packages.mjs'
import { filesUnder } from './setup/stamps.mjs'

/** @typedef {{ name: string, version: string, repository?: { url: string } }} Manifest */

/**
 * Writes the main package into `destination`, and the platforms' into `platforms/` there.
 * @param {string} folder Holds the addons, each with its file of licences.
 * @param {string} destination
 * @param {Manifest} [main] The main package's.
 * @returns {Promise<void>}
 */
export async function assemble(folder, destination, main = manifestIn(root)) {
  const addons = existsSync(folder) ? addonsIn(folder) : []
  if (addons.length === 0) throw new SetupError(`Missing: an addon, rockery.<platform>.node, in ${folder}.`)
  // Only a release names them. In the checkout, npm would fetch whatever the registry has under these names.
  /** @type {Record<string, string>} */
  const optionalDependencies = {}
  for (const addon of addons) {
    const template = join(root, 'npm', addon.split('.')[1])
    if (!existsSync(template)) throw new SetupError(`Missing: ${template}, the package for ${addon}.`)
    const manifest = { ...manifestIn(template), version: main.version, repository: main.repository }
    const files = { [folder]: [addon, licenceFileOf(addon)], [template]: ['README.md'] }
    await pack(manifest, files, join(destination, 'platforms'))
    optionalDependencies[manifest.name] = main.version
  }
  const manifest = { ...main, optionalDependencies, scripts: undefined, devDependencies: undefined }
  // The manifest's `files` picks from these.
  await pack(manifest, { [root]: ['dist', 'docs', 'examples', 'README.md', 'CONTRIBUTING.md'] }, destination)
}

/**
 * @param {string} folder
 * @returns {Manifest}
 */
function manifestIn(folder) {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))
}

/**
 * @param {Manifest} manifest
 * @param {Record<string, string[]>} files The names to take from each folder.
 * @param {string} destination
 * @returns {Promise<void>}
 */
async function pack(manifest, files, destination) {
  const draft = mkdtempSync(join(tmpdir(), 'rockery-pack-'))
  try {
    for (const [folder, names] of Object.entries(files)) {
      for (const name of names) {
        if (!existsSync(join(folder, name))) throw new SetupError(`Missing: ${join(folder, name)}.`)
        cpSync(join(folder, name), join(draft, name), { recursive: true })
      }
    }
    linkTestsToRepository(join(draft, 'docs'), manifest)
    cpSync(join(root, 'LICENSE'), join(draft, 'LICENSE'))
    writeFileSync(join(draft, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
    mkdirSync(destination, { recursive: true })
    await npm(draft, ['pack', '--pack-destination', destination])
  } finally {
    rmSync(draft, { recursive: true, force: true })
  }
}

/**
 * The tests are in no package, so the pages' links to them lead to the release's tag on GitHub.
 * @param {string} docs
 * @param {Manifest} manifest
 */
function linkTestsToRepository(docs, { repository, version }) {
  if (!repository) return
  const tests = `${repository.url.replaceAll(/^git\+|\.git$/g, '')}/blob/v${version}/__test__/`
  for (const page of filesUnder(docs).filter((file) => file.endsWith('.md'))) {
    writeFileSync(join(docs, page), readFileSync(join(docs, page), 'utf8').replaceAll('../__test__/', tests))
  }
}
