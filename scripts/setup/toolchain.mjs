// Finds the compilers, and gives the environment that every cargo command needs.
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { cachedWheel } from './cache.mjs'
import { probe, run, say, SetupError } from './commands.mjs'
import { compiler, rocksdbLibrary } from './rocksdb.mjs'

const MISSING_RUST = 'Rust (cargo): install it from https://rustup.rs'

/**
 * Runs cargo against the cached RocksDB.
 * @param {string[]} args
 * @returns {Promise<void>}
 */
export async function cargo(args) {
  await run('cargo', args, { env: await cargoEnvironment(), stdio: 'inherit' })
}

/**
 * Fails unless `cargo COMMAND` is installed.
 * @param {string} command
 * @param {string} component Its name in rustup.
 */
export function requireComponent(command, component) {
  if (probe('cargo', [command, '--version'])) return
  const missing = probe('cargo', ['--version'])
    ? `${component}: run \`rustup component add ${component}\``
    : MISSING_RUST
  throw new SetupError(`Missing: ${missing}.`)
}

/** @returns {Promise<NodeJS.ProcessEnv>} */
export async function cargoEnvironment() {
  const missing = []
  if (!probe('cargo', ['--version'])) missing.push(MISSING_RUST)
  if (process.platform !== 'win32' && !probe(compiler, ['--version'])) {
    missing.push(`a C++20 compiler (${compiler}): install g++ 11 or clang 14, or later, or name one in CXX`)
  }
  if (missing.length > 0) throw new SetupError(missing.map((line) => `Missing: ${line}.`).join('\n'))

  // `napi build` always names its target. Other commands share its crates only if they name the same one.
  const host = probe('rustc', ['-vV'])?.match(/^host: (\S+)/m)?.[1]
  const env = { CARGO_BUILD_TARGET: host, ...process.env, ...(await libclang()) }
  if (process.env.ROCKSDB_LIB_DIR) return { ...env, ROCKSDB_STATIC: '1' }
  const library = await rocksdbLibrary()
  if (library) return { ...env, ROCKSDB_LIB_DIR: library, ROCKSDB_STATIC: '1', ROCKERY_OWN_ROCKSDB: '1' }
  say('On this platform cargo compiles RocksDB itself, which can take half an hour.')
  return env
}

/**
 * bindgen reads RocksDB's header with libclang. Other systems have it beside their compiler; Linux often lacks it.
 * @returns {Promise<NodeJS.ProcessEnv>}
 */
async function libclang() {
  if (process.env.LIBCLANG_PATH || process.platform !== 'linux' || hasSystemLibclang()) return {}
  const wheel = await cachedWheel('libclang', '18.1.1', 'install libclang (libclang-dev on Debian)')
  return {
    LIBCLANG_PATH: join(wheel, 'clang', 'native'),
    // The wheel has no stddef.h and friends: borrow the compiler's.
    BINDGEN_EXTRA_CLANG_ARGS: `-I${probe(compiler, ['-print-file-name=include'])}`,
  }
}

/** @returns {boolean} */
function hasSystemLibclang() {
  const list = (/** @type {string} */ folder) => (existsSync(folder) ? readdirSync(folder) : [])
  const llvm = list('/usr/lib').filter((name) => name.startsWith('llvm'))
  const folders = ['/usr/lib', '/usr/lib64', ...llvm.map((name) => join('/usr/lib', name, 'lib'))]
  return folders.some((folder) => list(folder).some((name) => /^libclang(-\d+)?\.so/.test(name)))
}
