// What the package, the platforms' packages and the workflow must agree on.
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { parseTriple } from '@napi-rs/cli'
import test from 'ava'
import { root } from '../support/processes.js'
import { licences, manifest, read } from './projects.js'

const targets = manifest.napi.targets.map(parseTriple)
const platforms = targets.map((target) => target.platformArchABI).toSorted()

test('each target has a package that installs only on its platform, with the addon and its licences', (t) => {
  t.deepEqual(readdirSync(join(root, 'npm')).toSorted(), platforms)
  for (const { platformArchABI: name, platform, arch, abi } of targets) {
    t.like(JSON.parse(read('npm', name, 'package.json')), {
      name: `rockery-${name}`,
      version: manifest.version,
      engines: manifest.engines,
      os: [platform],
      cpu: [arch],
      libc: { gnu: ['glibc'], musl: ['musl'] }[abi],
      main: `rockery.${name}.node`,
      files: [`rockery.${name}.node`, `rockery.${name}.licenses.txt`],
    })
  }
})

test('the workflow builds each target', (t) => {
  t.deepEqual(
    read('.github/workflows/ci.yml')
      .match(/(?<=platform: )[\w-]+/g)
      .toSorted(),
    platforms,
  )
})

test('the tests that the workflow names exist', (t) => {
  const named = read('.github/workflows/ci.yml').match(/__test__\/\S+/g)
  t.deepEqual(
    named.filter((file) => !existsSync(join(root, file))),
    [],
  )
})

test('the checkout asks the registry for no platform package, and its lock file names no registry', (t) => {
  t.is(manifest.optionalDependencies, undefined)
  t.notRegex(read('package-lock.json'), /"resolved"|rockery-/)
})

test("the addon's licences cover RocksDB, its compression libraries and the crates that we ask for", (t) => {
  const text = read(licences)
  for (const name of ['RocksDB', 'LevelDB', 'xxHash', 'Snappy', 'LZ4', 'Zstandard', 'zlib', 'bzip2', 'uPlot']) {
    t.regex(text, new RegExp(`^${name}, in `, 'm'))
  }
  for (const crate of ['store', 'binding']) {
    const dependencies = read('crates', crate, 'Cargo.toml').match(/^\[dependencies\]\n(.*?)\n\n/ms)[1]
    for (const name of dependencies.match(/^(?!rockery-|napi-derive)[\w-]+/gm)) {
      t.regex(text, new RegExp(`^${name} \\d`, 'm'))
    }
  }
})
