// Makes what the package ships: the addon, the licences of what it links, and dist/.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { root, say } from './commands.mjs'
import { writeCommonJsEntries } from './commonjs.mjs'
import { licenceFileOf, thirdPartyLicences } from './licences.mjs'
import { installPackages, tool } from './packages.mjs'
import { buildPage } from './page.mjs'
import { buildFolder, filesUnder, whenChanged } from './stamps.mjs'
import { cargoEnvironment } from './toolchain.mjs'

/**
 * Builds whatever is out of date.
 * @returns {Promise<void>}
 */
export async function build() {
  await installPackages('.')
  await buildAddon()
  await buildLicences()
  await buildTypeScript()
}

/**
 * Builds only dist/, which needs no compiler but tsc.
 * @returns {Promise<void>}
 */
export async function buildJavaScript() {
  await installPackages('.')
  await buildTypeScript()
}

/** @returns {Promise<void>} */
function buildAddon() {
  const stamp = {
    name: 'addon',
    inputs: ['Cargo.toml', 'Cargo.lock', 'crates', 'scripts/setup/rocksdb.mjs', 'scripts/setup/toolchain.mjs'],
    outputs: () => addonsIn(root),
    settings: ['CARGO_BUILD_TARGET', 'CXX', 'ROCKSDB_LIB_DIR', 'RUSTFLAGS'].map((name) => process.env[name]),
  }
  return whenChanged(stamp, async () => {
    const env = await cargoEnvironment()
    say('Building the addon. The first time in a checkout, this takes about two minutes on two cores.')
    await withDraft(async (draft) => {
      const flags = ['--release', '--platform', '--no-js', '--package', 'rockery-binding', '--output-dir', draft]
      await tool('napi', ['build', ...flags], { env })
      for (const addon of addonsIn(draft)) renameSync(join(draft, addon), join(root, addon))
    })
  })
}

/** @returns {Promise<void>} */
function buildLicences() {
  const outputs = () => addonsIn(root).map(licenceFileOf)
  const inputs = ['Cargo.lock', 'package-lock.json', 'scripts/setup/licences.mjs']
  return whenChanged({ name: 'licences', inputs, outputs }, async () => {
    const text = thirdPartyLicences()
    for (const file of outputs()) writeFileSync(join(root, file), text)
  })
}

/** @returns {Promise<void>} */
function buildTypeScript() {
  const stamp = {
    name: 'typescript',
    inputs: ['index.ts', 'src', 'tsconfig.json', 'package.json', 'package-lock.json', 'scripts/setup'],
    outputs: () => ['dist'],
  }
  return whenChanged(stamp, () =>
    withDraft(async (draft) => {
      say('Compiling TypeScript.')
      try {
        await buildBesideTsc(draft)
        await tool('tsc', ['--outDir', draft, '--incremental', 'false'])
      } finally {
        // As with plain tsc, code with a type error fails the build but can still be tried.
        if (existsSync(join(draft, 'index.js'))) replaceFiles(draft, join(root, 'dist'))
      }
    }),
  )
}

/**
 * Makes the files of dist/ that tsc does not.
 * @param {string} dist
 * @returns {Promise<void>}
 */
export async function buildBesideTsc(dist) {
  writeCommonJsEntries(dist)
  await buildPage(dist)
}

/**
 * @param {string} folder
 * @returns {string[]}
 */
export function addonsIn(folder) {
  return readdirSync(folder).filter((name) => /^rockery\..+\.node$/.test(name))
}

/**
 * Outputs are made aside and renamed into place: a process crashes if an addon that it has loaded is overwritten.
 * @param {(draft: string) => Promise<void>} fill
 * @returns {Promise<void>}
 */
async function withDraft(fill) {
  const draft = mkdtempSync(join(buildFolder, 'draft-'))
  try {
    await fill(draft)
  } finally {
    rmSync(draft, { recursive: true, force: true })
  }
}

/**
 * Leaves `folder` with exactly the files of `draft`, none of them ever missing or half-written.
 * @param {string} draft
 * @param {string} folder
 */
function replaceFiles(draft, folder) {
  const files = new Set(filesUnder(draft))
  for (const file of files) {
    mkdirSync(dirname(join(folder, file)), { recursive: true })
    renameSync(join(draft, file), join(folder, file))
  }
  for (const file of filesUnder(folder)) if (!files.has(file)) rmSync(join(folder, file), { force: true })
}
