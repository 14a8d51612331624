// Indexes a folder through a durable queue, with a crash half-way that changes nothing in the result.
//
//   node main.js [FOLDER] [PREFIX]
import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { openIndex } from './database.js'
import { listCheckout, listFolder } from './files.js'
import { printable, printFiles, printTotals } from './report.js'

const [given, prefix] = process.argv.slice(2)
const folder = resolve(given ?? fileURLToPath(new URL('../..', import.meta.url)))
let paths
try {
  if (!statSync(folder).isDirectory()) throw new Error('it is not a folder')
  paths = given === undefined ? listCheckout(folder) : listFolder(folder)
} catch (error) {
  console.error(printable(`Cannot index ${folder}: ${/** @type {Error} */ (error).message}`))
  process.exit(1)
}

const location = mkdtempSync(join(tmpdir(), 'rockery-index-'))
process.on('exit', () => rmSync(location, { recursive: true, force: true }))
process.on('SIGINT', () => process.exit(130))

/** @param {number} crashAfter How many files the worker process gets to index. */
function runWorkers(crashAfter) {
  const args = [fileURLToPath(new URL('worker.js', import.meta.url)), location, folder, `${paths.length}`]
  const { status, signal } = spawnSync(process.execPath, [...args, `${crashAfter}`], { stdio: 'inherit' })
  if (signal === 'SIGKILL' && crashAfter < Infinity) console.log('The worker process got SIGKILL. Starting it again.')
  else if (status !== 0) {
    console.error(`The worker process ended with ${signal ?? `exit ${status}`}.`)
    process.exit(1)
  }
}

// One process at a time has the database open, so each step closes it for the next.
const producer = await openIndex(location)
for (let start = 0; start < paths.length; start += 1000) await producer.queue.addMany(paths.slice(start, start + 1000))
await producer.close()
console.log(`Queued ${paths.length} files of ${printable(folder)}`)

runWorkers(Math.ceil(paths.length / 2))
runWorkers(Infinity)

const index = await openIndex(location)
await printTotals(index)
// Without a prefix, show the folder that holds the middle file.
const middle = paths[paths.length >> 1] ?? Buffer.alloc(0)
await printFiles(index, prefix ?? middle.subarray(0, middle.lastIndexOf('/') + 1))
await index.close()
