// Measures and copies the folders of databases.
import { closeSync, copyFileSync, fsyncSync, linkSync, mkdirSync, openSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { filesUnder } from '../scripts/setup/stamps.mjs'

/**
 * Bytes in use: neither the holes in a file nor the space reserved past its end.
 * @param {string} folder
 */
export function sizeOf(folder) {
  return filesUnder(folder).reduce((sum, file) => {
    // A compaction may have deleted it since.
    const stats = statSync(join(folder, file), { throwIfNoEntry: false })
    return sum + (stats ? Math.min(stats.size, 512 * stats.blocks) : 0)
  }, 0)
}

/**
 * Copies a closed database. Table files never change, so they are linked.
 * @param {string} from
 * @param {string} to
 */
export function copyDatabase(from, to) {
  for (const file of filesUnder(from)) {
    mkdirSync(dirname(join(to, file)), { recursive: true })
    const copy = /\.(sst|ldb)$/.test(file) ? linkSync : copyFileSync
    copy(join(from, file), join(to, file))
  }
  syncFolder(to)
}

/**
 * Writes a folder's files out now, so that the system does not do it during someone's trial.
 * @param {string} folder
 */
export function syncFolder(folder) {
  for (const file of filesUnder(folder)) {
    const descriptor = openSync(join(folder, file), 'r+')
    fsyncSync(descriptor)
    closeSync(descriptor)
  }
}
