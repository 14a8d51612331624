// Runs other programs for the set-up, and tells the user what is going on.
import { spawn, spawnSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

/** The checkout. */
export const root = fileURLToPath(new URL('../..', import.meta.url))

/** A failure whose message is all that the user needs. */
export class SetupError extends Error {}

/**
 * Reports progress on stderr, which leaves stdout to the job itself.
 * @param {string} text
 */
export function say(text) {
  console.error(`[rockery] ${text}`)
}

/**
 * Gives a program's output, or `undefined` if it is missing or fails.
 * @param {string} command
 * @param {string[]} args
 * @returns {string | undefined}
 */
export function probe(command, args) {
  const result = spawnSync(command, args, { cwd: root, encoding: 'utf8', maxBuffer: 1 << 26 })
  return result.status === 0 ? result.stdout.trim() : undefined
}

/**
 * Runs a program to its end, with its output on our stderr.
 * @param {string} command
 * @param {string[]} args
 * @param {import('node:child_process').SpawnOptions & { label?: string }} [options] `label` names it if it fails.
 * @returns {Promise<void>}
 */
export function run(command, args, { label = [command, ...args.slice(0, 3)].join(' '), ...options } = {}) {
  return new Promise((resolve, reject) => {
    // On Windows npm is a batch file, and the shell that it needs would split a path at its spaces.
    const shell = process.platform === 'win32' && command === 'npm'
    const words = shell ? args.map((arg) => `"${arg}"`) : args
    const child = spawn(command, words, { cwd: root, stdio: ['ignore', 2, 2], shell, ...options })
    child.on('error', (error) => reject(new SetupError(`Cannot run ${command}: ${error.message}`)))
    child.on('exit', (code, signal) => {
      if (code === 0) resolve()
      else reject(new SetupError(`${label} failed (${signal ?? `exit ${code}`}).`))
    })
  })
}

/**
 * Runs a script's body, and reports a `SetupError` without a stack trace.
 * @param {() => Promise<void>} body
 * @returns {Promise<void>}
 */
export async function main(body) {
  try {
    await body()
  } catch (error) {
    if (!(error instanceof SetupError)) throw error
    say(error.message)
    process.exit(1)
  }
}
