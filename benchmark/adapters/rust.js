// RocksDB driven from Rust alone: runs the program built from rocksdb-alone.rs.
import { spawnSync } from 'node:child_process'
import { measure } from '../measure.js'
import { baselineProgram } from '../peers.js'
import { FILL_TIME } from '../workloads/fills.js'
import { open } from './rockery-store.js'

/** @import { Listed, Sample, Settings } from '../types.js' */

/**
 * @param {Listed} workload
 * @param {string} folder
 * @param {Settings} settings
 * @returns {Promise<Sample>}
 */
export async function run(workload, folder, settings) {
  // Rockery loads the store, so both read the same kind of files, and creates it, so both have the same options.
  if (workload.name === 'load') return measure(workload, open, folder, settings)
  if (!workload.loaded) await (await open(folder, settings)).close()

  const seconds = settings.seconds * (workload.loaded ? 1 : FILL_TIME)
  const args = [workload.name, folder, settings.keys, seconds, settings.cacheSize].map(String)
  const { status, signal, stdout, stderr, error } = spawnSync(baselineProgram(), args, { encoding: 'utf8' })
  if (status !== 0) throw error ?? new Error(stderr || `It ended with ${signal ?? `exit ${status}`}`)
  const [operations, elapsed] = stdout.split(' ').map(Number)
  return { rate: operations / elapsed, operations }
}
