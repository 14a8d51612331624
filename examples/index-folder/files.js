// Finds and reads files. Paths are bytes, relative to the folder.
import { spawnSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import { createReadStream, lstatSync, readdirSync } from 'node:fs'
import { printable } from './report.js'

/** @param {(string | Buffer)[]} parts */
const concat = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)))

/**
 * The regular files under a folder, as `find -type f` has them: links are neither followed nor listed.
 * @param {string} folder
 * @param {string[]} [skip] Names to leave out.
 * @returns {Buffer[]}
 */
export function listFolder(folder, skip = []) {
  const paths = []
  const folders = [concat('')]
  for (const inner of folders) {
    try {
      for (const entry of readdirSync(concat(folder, '/', inner), { withFileTypes: true, encoding: 'buffer' })) {
        if (skip.includes(entry.name.toString())) continue
        if (entry.isDirectory()) folders.push(concat(inner, entry.name, '/'))
        else if (entry.isFile()) paths.push(concat(inner, entry.name))
      }
    } catch (error) {
      if (inner.length === 0) throw error
      console.error(printable(`Skipped a folder: ${/** @type {Error} */ (error).message}`))
    }
  }
  return paths
}

/**
 * The same for a checkout, without what git ignores.
 * @param {string} folder
 * @returns {Buffer[]}
 */
export function listCheckout(folder) {
  const args = ['ls-files', '-z', '--cached', '--others', '--exclude-standard']
  const git = spawnSync('git', args, { cwd: folder, encoding: 'latin1', maxBuffer: Infinity })
  if (git.status !== 0 || !git.stdout) return listFolder(folder, ['.git', '.build', 'dist', 'node_modules', 'target'])
  return [...new Set(git.stdout.split('\0'))]
    .map((path) => Buffer.from(path, 'latin1'))
    .filter((path) => lstatSync(concat(folder, '/', path), { throwIfNoEntry: false })?.isFile())
}

/**
 * Reads a file of any size in pieces. Its lines are its newline characters, as for `wc -l`.
 * @param {string} folder
 * @param {Buffer} path
 * @returns {Promise<import('./database.js').Facts>}
 */
export async function measure(folder, path) {
  const hash = createHash('sha256')
  let bytes = 0
  let lines = 0
  for await (const piece of createReadStream(concat(folder, '/', path))) {
    hash.update(piece)
    bytes += piece.length
    for (let at = piece.indexOf(10); at !== -1; at = piece.indexOf(10, at + 1)) lines++
  }
  return { bytes, lines, sha256: hash.digest('hex') }
}
