// Compiles the RocksDB source that librocksdb-sys ships, once for each user and compiler.
// The crate's own build compiles 343 files one by one, again for each profile and checkout. Unity files parse the
// headers eight times instead, and the archive serves every cargo command.
import { readFileSync, rmSync, writeFileSync } from 'node:fs'
import { availableParallelism, totalmem } from 'node:os'
import { dirname, join } from 'node:path'
import { cached, digest } from './cache.mjs'
import { probe, run, say, SetupError } from './commands.mjs'

const UNITS = 8
const MEMORY_PER_COMPILER = 2.5 * 2 ** 30

export const compiler = process.env.CXX ?? 'c++'

/** @type {Record<string, string[] | undefined>} */
const SYSTEM_DEFINES = {
  linux: [
    'OS_LINUX',
    'ROCKSDB_SCHED_GETCPU_PRESENT',
    'ROCKSDB_AUXV_GETAUXVAL_PRESENT',
    'ROCKSDB_FALLOCATE_PRESENT',
    'ROCKSDB_RANGESYNC_PRESENT',
  ],
  // A plain fsync on macOS leaves the data in the drive's cache.
  darwin: ['OS_MACOSX', 'HAVE_FULLFSYNC'],
}

/** Hardware CRC32C is off unless asked for. @type {Record<string, string[] | undefined>} */
const CPU_FLAGS = { x64: ['-msse4.2', '-mpclmul'], arm64: ['-march=armv8-a+crc+crypto'] }

const DEFINES = [
  ...['SNAPPY=1', 'LZ4=1', 'ZSTD=1', 'ZLIB=1', 'BZIP2=1', 'NDEBUG=1', 'NPERF_CONTEXT', 'NIOSTATS_CONTEXT'],
  ...['HAVE_ALIGNED_NEW', 'HAVE_UINT128_EXTENSION', 'ROCKSDB_PLATFORM_POSIX', 'ROCKSDB_LIB_IO_POSIX'],
]

const FLAGS = [
  ...['-std=c++20', '-O2', '-w', '-fPIC', '-include', 'cstdint', '-ffunction-sections', '-fdata-sections'],
  ...['-fvisibility=hidden', '-fno-semantic-interposition', '-fno-builtin-memcmp'],
]

/** Where each crate keeps the headers that RocksDB includes. */
const INCLUDES = {
  'librocksdb-sys': ['.', 'rocksdb', 'rocksdb/include', 'rocksdb/third-party/gtest-1.8.1/fused-src', 'snappy'],
  'lz4-sys': ['liblz4/lib'],
  'zstd-sys': ['zstd/lib'],
  'libz-sys': ['src/zlib'],
  'bzip2-sys': ['bzip2-1.0.8'],
}

/**
 * Gives the folder that holds `librocksdb.a`, or `undefined` on a platform that is left to the crate's own build.
 * @returns {Promise<string | undefined>}
 */
export async function rocksdbLibrary() {
  const defines = SYSTEM_DEFINES[process.platform]
  const cpu = CPU_FLAGS[process.arch]
  if (!defines || !cpu) return undefined

  const flags = [...FLAGS, ...cpu, ...[...DEFINES, ...defines].map((name) => `-D${name}`)]
  await run('cargo', ['fetch', '--locked', '--quiet'])
  const crate = crateFinder()
  const versions = Object.keys(INCLUDES).map((name) => crate(name).version)
  const key = digest([...versions, probe(compiler, ['--version']) ?? '', process.arch, ...flags])
  const includes = Object.entries(INCLUDES).flatMap(([name, paths]) =>
    paths.map((path) => `-I${join(crate(name).folder, path)}`),
  )
  return cached(`rocksdb-${key}`, (folder) => compile(crate('librocksdb-sys').folder, [...flags, ...includes], folder))
}

/** @returns {(name: string) => { version: string, folder: string }} */
function crateFinder() {
  const metadata = probe('cargo', ['metadata', '--format-version=1', '--locked'])
  if (!metadata) throw new SetupError('cargo metadata failed. Run it to see why.')
  /** @type {{ name: string, version: string, manifest_path: string }[]} */
  const packages = JSON.parse(metadata).packages
  return (name) => {
    const found = packages.find((candidate) => candidate.name === name)
    if (!found) throw new SetupError(`The crate ${name} is not in Cargo.lock.`)
    return { version: found.version, folder: dirname(found.manifest_path) }
  }
}

/**
 * @param {string} source
 * @param {string[]} flags
 * @param {string} folder
 * @returns {Promise<void>}
 */
async function compile(source, flags, folder) {
  const files = readFileSync(join(source, 'rocksdb_lib_sources.txt'), 'utf8')
    .split(/\s+/)
    .filter((file) => file && file !== 'util/build_version.cc')
    .map((file) => join(source, 'rocksdb', file))
    .concat(join(source, 'build_version.cc'))
  const size = Math.ceil(files.length / UNITS)
  const units = Array.from({ length: UNITS }, (_, index) => {
    const unit = join(folder, `unit${index}`)
    const lines = files.slice(index * size, (index + 1) * size).map((file) => `#include "${file}"\n`)
    writeFileSync(`${unit}.cc`, lines.join(''))
    return unit
  })

  say('Compiling RocksDB. This takes about five minutes on two cores, once; other checkouts reuse it.')
  const waiting = [...units]
  const started = Date.now()
  let done = 0
  const jobs = Math.max(1, Math.min(availableParallelism(), Math.floor(totalmem() / MEMORY_PER_COMPILER)))
  const compilers = Array.from({ length: jobs }, async () => {
    for (let unit = waiting.shift(); unit; unit = waiting.shift()) {
      await run(compiler, ['-c', `${unit}.cc`, '-o', `${unit}.o`, ...flags])
      say(`RocksDB: ${++done} of ${UNITS} parts after ${Math.round((Date.now() - started) / 1000)} s`)
    }
  })
  await Promise.all(compilers)
  await run(process.env.AR ?? 'ar', ['crs', join(folder, 'librocksdb.a'), ...units.map((unit) => `${unit}.o`)])
  for (const unit of units) for (const ending of ['.cc', '.o']) rmSync(unit + ending)
}
