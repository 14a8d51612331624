// Runs the trials, one at a time.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { copyDatabase, sizeOf, syncFolder } from './folders.js'
import { prepare } from './peers.js'
import { trackProgress } from './progress.js'

/** @import { Cell, Outcome, Settings } from './types.js' */
/** @typedef {{ rounds: number, dir: string, settings: Settings, signal: AbortSignal }} Plan */

/**
 * Fills in the cells' results.
 * @param {Cell[]} cells
 * @param {Plan} plan
 */
export async function runCells(cells, plan) {
  const playing = cells.filter(({ result }) => !result.lacks)
  for (const contender of new Set(playing.map((cell) => cell.contender))) {
    await prepare(contender).catch((error) => {
      for (const cell of playing) if (cell.contender === contender) cell.result.error = error.message
    })
  }
  const schedule = scheduleOf(
    playing.filter(({ result }) => !result.error),
    plan.rounds,
  )
  const report = trackProgress(schedule)
  const dir = mkdtempSync(join(plan.dir, 'rockery-bench-'))
  try {
    for (const [position, cell] of schedule.entries()) {
      if (cell.result.error) continue
      const outcome = await runTrial(cell, { ...plan, dir })
      if (plan.signal.aborted) return
      if ('sample' in outcome) cell.result.samples.push(outcome.sample)
      else cell.result.error = outcome.error
      report(position, outcome)
    }
  } finally {
    rmSync(dir, { recursive: true, force: true })
  }
}

/**
 * Each round visits every cell, so a slow spell of the machine falls on everyone alike. Every other round runs backwards,
 * so that nobody always follows the same neighbour. The loads come before them, and growth after.
 * @param {Cell[]} cells
 * @param {number} rounds
 */
function scheduleOf(cells, rounds) {
  const repeated = cells.filter(({ workload }) => !workload.once)
  return [
    ...cells.filter(({ workload }) => workload.name === 'load'),
    ...Array.from({ length: rounds }, (_, round) => (round % 2 ? repeated.toReversed() : repeated)).flat(),
    ...cells.filter(({ workload }) => workload.once && workload.name !== 'load'),
  ]
}

/**
 * @param {Cell} cell
 * @param {Plan} plan
 * @returns {Promise<Outcome>}
 */
async function runTrial(cell, plan) {
  const { workload, contender } = cell
  const loaded = join(plan.dir, `loaded-${contender.name}`)
  if (workload.loaded && !existsSync(loaded)) return { error: 'Its store could not be loaded' }
  const scratch = join(plan.dir, 'trial')
  const folder = workload.loaded === 'reads' ? loaded : scratch
  try {
    mkdirSync(scratch)
    if (workload.loaded === 'writes') copyDatabase(loaded, scratch)
    const server = await contender.server?.(folder, plan.settings)
    const outcome = await forkTrial(cell, server?.address ?? folder, plan).finally(server?.stop)
    if (!('sample' in outcome)) return outcome
    const diskSize = sizeOf(folder)
    if (workload.name === 'load') {
      syncFolder(folder)
      renameSync(folder, loaded)
    }
    return { sample: { ...outcome.sample, diskSize } }
  } catch (error) {
    return { error: /** @type {Error} */ (error).message }
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
}

/**
 * @param {Cell} cell
 * @param {string} place
 * @param {Plan} plan
 * @returns {Promise<Outcome>}
 */
async function forkTrial({ contender, workload }, place, { settings, signal }) {
  signal.throwIfAborted()
  const order = JSON.stringify({ contender, workload: workload.name, place, settings })
  const child = fork(new URL('trial.js', import.meta.url), [order], {
    execArgv: ['--expose-gc'],
    stdio: ['ignore', 2, 2, 'ipc'],
  })
  const stop = () => child.kill('SIGKILL')
  signal.addEventListener('abort', stop)
  /** @type {Outcome | undefined} */
  let outcome
  child.on('message', (message) => (outcome = /** @type {Outcome} */ (message)))
  try {
    const [code, killedBy] = await once(child, 'close')
    return outcome ?? { error: `Its process ended with ${killedBy ?? `exit ${code}`}` }
  } finally {
    signal.removeEventListener('abort', stop)
  }
}
