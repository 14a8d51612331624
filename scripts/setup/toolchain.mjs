// Finds the compilers, and gives the environment that every cargo command needs.
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { cachedWheel } from './cache.mjs'
import { probe, say, SetupError } from './commands.mjs'
import { compiler, rocksdbLibrary } from './rocksdb.mjs'

/** @returns {Promise<NodeJS.ProcessEnv>} */
export async function cargoEnvironment() {
  const missing = []
  if (!probe('cargo', ['--version'])) missing.push('Rust (cargo): install it from https://rustup.rs')
  if (process.platform !== 'win32' && !probe(compiler, ['--version'])) {
    missing.push(`a C++20 compiler (${compiler}): install g++ 11 or clang 14, or later, or name one in CXX`)
  }
  if (missing.length > 0) throw new SetupError(missing.map((line) => `Missing: ${line}.`).join('\n'))

  const env = { ...process.env, ...(await libclang()) }
  const library = process.env.ROCKSDB_LIB_DIR ?? (await rocksdbLibrary())
  if (library) return { ...env, ROCKSDB_LIB_DIR: library, ROCKSDB_STATIC: '1' }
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
