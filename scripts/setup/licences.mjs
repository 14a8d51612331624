// Gathers the licences of what the addon links, from the very sources that cargo compiled.
import { readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { probe, root, SetupError } from './commands.mjs'

/** @typedef {{ name: string, version: string, license: string, source: string | null, manifest_path: string }} Crate */

/**
 * The C and C++ libraries inside crates. RocksDB and Zstandard also offer the GPL, which we do not take.
 * @type {Record<string, Record<string, string> | undefined>}
 */
const LIBRARIES = {
  'librocksdb-sys': {
    RocksDB: 'rocksdb/LICENSE.Apache',
    LevelDB: 'rocksdb/LICENSE.leveldb',
    xxHash: 'rocksdb/util/xxhash.h',
    Snappy: 'snappy/COPYING',
  },
  'bzip2-sys': { bzip2: 'bzip2-1.0.8/LICENSE' },
  'libz-sys': { zlib: 'src/zlib/LICENSE' },
  'lz4-sys': { LZ4: 'liblz4/lib/LICENSE' },
  'zstd-sys': { Zstandard: 'zstd/LICENSE' },
}

/**
 * These crates are published without a licence file. This one, from the checkout, has their terms.
 * @type {Record<string, string | undefined>}
 */
const BORROWED = {
  napi: 'node_modules/@napi-rs/cli/LICENSE',
  'napi-sys': 'node_modules/@napi-rs/cli/LICENSE',
  'librocksdb-sys': 'LICENSE',
}

const PREFACE = `Rockery's addon and dashboard hold the following work of others. Each text follows the names that it covers.
The C and C++ runtimes are the system's own, and are not in this package.`

/**
 * The name of the file that travels with an addon.
 * @param {string} addon
 * @returns {string}
 */
export function licenceFileOf(addon) {
  return addon.replace(/\.node$/, '.licenses.txt')
}

/**
 * Every licence for this machine's addon. A text that several share is given once.
 * @returns {string}
 */
export function thirdPartyLicences() {
  const files = [
    ...linkedCrates().flatMap(licenceFiles),
    ['The Rust standard library (MIT OR Apache-2.0)', join(root, 'LICENSE')],
    ["uPlot, in the dashboard's page", join(root, 'node_modules/uplot/LICENSE')],
  ]
  /** @type {Map<string, Set<string>>} */
  const covered = new Map()
  for (const [name, file] of files) {
    const text = licenceIn(file)
    covered.set(text, (covered.get(text) ?? new Set()).add(name))
  }
  const rule = '='.repeat(80)
  const sections = [...covered].map(([text, names]) => [rule, ...names, rule, '', text].join('\n'))
  return `${[PREFACE, ...sections].join('\n\n')}\n`
}

/**
 * Without our own, and without those that only run while it compiles.
 * @returns {Crate[]}
 */
function linkedCrates() {
  const edges = ['--package=rockery-binding', '--edges=normal,no-proc-macro', '--prefix=none']
  const tree = probe('cargo', ['tree', '--locked', ...edges])
  const metadata = probe('cargo', ['metadata', '--format-version=1', '--locked'])
  if (!tree || !metadata) throw new SetupError('cargo tree or cargo metadata failed. Run them to see why.')
  const linked = new Set(tree.match(/^\S+ v\S+/gm))
  /** @type {Crate[]} */
  const crates = JSON.parse(metadata).packages
  return crates.filter(({ name, version, source }) => source && linked.has(`${name} v${version}`))
}

/**
 * @param {Crate} crate
 * @returns {string[][]} Pairs of what is covered and the file.
 */
function licenceFiles({ name, version, license, manifest_path }) {
  const folder = dirname(manifest_path)
  const own = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && /^(licen[cs]e|copying|copyright|notice|unlicense)/i.test(entry.name))
    .map((entry) => join(folder, entry.name))
    .toSorted()
  const borrowed = BORROWED[name]
  if (own.length === 0 && borrowed) own.push(join(root, borrowed))
  if (own.length === 0) {
    throw new SetupError(`The crate ${name} has no licence file. Name one in scripts/setup/licences.mjs.`)
  }
  return [
    ...Object.entries(LIBRARIES[name] ?? {}).map(([library, file]) => [`${library}, in ${name}`, join(folder, file)]),
    ...own.map((file) => [`${name} ${version} (${license})`, file]),
  ]
}

/**
 * @param {string} file A licence, or a header that has one in a comment.
 * @returns {string}
 */
function licenceIn(file) {
  const text = readFileSync(file, 'utf8').replaceAll('\r\n', '\n').trimEnd()
  if (!file.endsWith('.h')) return text
  const comment = text.match(/\/\*.*?\*\//gs)?.find((candidate) => candidate.includes('Redistribution and use'))
  if (!comment) throw new SetupError(`${file} no longer has its licence in a comment.`)
  return comment
}
