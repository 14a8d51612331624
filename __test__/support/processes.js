// Real child processes, for whatever can crash or must be killed.
import { spawn } from 'node:child_process'
import { on } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('../..', import.meta.url))

/**
 * Starts node with `args` in the checkout, where `import 'rockery'` works. The child is killed when the test ends.
 * `line()` waits for its next line of output; `ended` gives `{ code, signal, stdout, stderr }`.
 */
export function startNode(t, args, options) {
  return startProcess(t, process.execPath, args, options)
}

/** The same for any command. */
export function startProcess(t, command, args, options) {
  const child = spawn(command, args, { cwd: root, ...options })
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text))
  const ended = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code, signal, ...output })))
  // Unlike readline's own iterator, this one never pauses a child whose lines nobody reads.
  const lines = on(createInterface({ input: child.stdout }), 'line', { close: ['close'] })
  const kill = (signal = 'SIGKILL') => (child.kill(signal), ended)
  t.teardown(() => kill())
  async function line() {
    const { value, done } = await lines.next()
    if (done) throw new Error(`The child ended before it printed a line: ${JSON.stringify(await ended)}`)
    return value[0]
  }
  return { child, ended, line, kill }
}

/** Runs `program(rockery, ...args)` in a child, with `gc()` exposed. It is sent as text, so it closes over nothing. */
export function startProgram(t, program, ...args) {
  return startNode(t, programArguments(program, ...args), { env: localEnvironment() })
}

/** For a child that stays on this machine. With extra certificates, Node 20 parses all that it trusts as it starts. */
export const localEnvironment = () => ({ ...process.env, NODE_EXTRA_CA_CERTS: undefined })

export function programArguments(program, ...args) {
  const source = `import('rockery').then((rockery) => (${program})(rockery, ...${JSON.stringify(args)}))`
  return ['--expose-gc', '--eval', source]
}
