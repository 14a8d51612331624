// Random sequences of open, close, drop, collect, terminate and exit across threads crash nothing and hang nothing.
import { execFile, spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

const CHILD = fileURLToPath(new URL('lifetimes.child.js', import.meta.url))
const HANG = 300_000
// V8 reads uninitialised stack on purpose, and an exit frees nothing. What is left is invalid reads, writes and frees.
const VALGRIND = 'valgrind --quiet --error-exitcode=99 --undef-value-errors=no --leak-check=no --fair-sched=yes'
/** RocksDB's hint at how long a file will live, which valgrind does not know. */
const VALGRIND_NOISE = /^==\d+== Warning: unimplemented fcntl command: 1036\n/gm

async function runSequence(seed, steps, wrapper = []) {
  const folder = mkdtempSync(join(tmpdir(), 'rockery-lifetimes-'))
  const [command, ...args] = [...wrapper, process.execPath, '--expose-gc', CHILD, folder, `${seed}`, `${steps}`]
  try {
    const { stdout, stderr } = await promisify(execFile)(command, args, { timeout: HANG, killSignal: 'SIGKILL' })
    if (stdout !== 'done\n' || stderr.replace(VALGRIND_NOISE, '') !== '')
      throw new Error(`It printed: ${stdout}${stderr}`)
  } catch (cause) {
    throw new Error(`The sequence ${seed} of ${steps} steps ${cause.killed ? 'hung' : 'failed'}.`, { cause })
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}

export async function run({ seed, long, log }) {
  if (long && spawnSync('valgrind', ['--version']).error) throw new Error('The long run needs valgrind on PATH.')
  const [sequences, steps] = long ? [10, 150] : [3, 60]
  for (let n = 0; n < sequences; n++) await runSequence(seed + n * 7919, steps)
  log(`${sequences} sequences of ${steps} steps in each thread`)
  if (!long) return
  await Promise.all([1, 2].map((n) => runSequence(seed + n, 40, VALGRIND.split(' '))))
  log('2 sequences under valgrind')
}
