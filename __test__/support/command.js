// The real `rockery` command, in a child process.
import { once } from 'node:events'
import { join } from 'node:path'
import { localEnvironment, root, startNode, startProcess } from './processes.js'

const main = join(root, 'dist/src/cli/main.js')

export const startCommand = (t, args, options) => startNode(t, [main, ...args], { env: localEnvironment(), ...options })

/** Gives `{ code, stdout, stderr }`. */
export const rockery = (t, ...args) => startCommand(t, args).ended

/** Runs it with `--json`, and gives its result. */
export async function rockeryJson(t, ...args) {
  const { code, stdout, stderr } = await rockery(t, ...args, '--json')
  t.is(code, 0, stderr)
  return JSON.parse(stdout)
}

/** Runs it on a pseudo-terminal, and types `answer` once it asks. All that it prints is in `stdout`. */
export async function onTerminal(t, args, answer) {
  const line = [process.execPath, main, ...args].map((word) => `'${word.replaceAll("'", "'\\''")}'`).join(' ')
  const { child, ended } = startProcess(t, 'script', ['-qec', line, '/dev/null'], {
    env: { ...process.env, TERM: 'xterm' },
  })
  if (answer === undefined) return ended
  for (let seen = ''; !seen.includes('[y/N]');) seen += await once(child.stdout, 'data')
  child.stdin.write(`${answer}\n`)
  return ended
}
