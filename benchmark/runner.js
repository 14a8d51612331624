// Runs the trials, one at a time.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { say } from '../scripts/setup/commands.mjs'
import { filesUnder } from '../scripts/setup/stamps.mjs'
import { preparePeer } from './peers.js'
import { thousands } from './report.js'

/** @import { Cell, Outcome, Settings } from './types.js' */
/** @typedef {{ rounds: number, dir: string, settings: Settings, signal: AbortSignal }} Plan */

/**
 * Fills in the cells. Each round visits all of them, so a slow spell of the machine falls on everyone alike.
 * @param {Cell[]} cells
 * @param {Plan} plan
 */
export async function runCells(cells, plan) {
  for (const contender of new Set(cells.map((cell) => cell.contender))) {
    if (!contender.package) continue
    await preparePeer(contender).catch((error) => {
      for (const cell of cells) if (cell.contender === contender) cell.error = error.message
    })
  }
  for (let round = 1; round <= plan.rounds; round++) {
    // Every other round runs backwards, so that nobody always follows the same neighbour.
    for (const cell of round % 2 ? cells : cells.toReversed()) {
      if (cell.error || cell.unsupported) continue
      const outcome = await runTrial(cell, plan)
      if (plan.signal.aborted) return
      const label = `${round}/${plan.rounds} ${cell.workload.name}, ${cell.contender.name}`
      if ('sample' in outcome) {
        cell.samples.push(outcome.sample)
        say(`${label}: ${thousands(outcome.sample.rate)} thousand a second`)
      } else {
        Object.assign(cell, outcome)
        if (cell.error) say(`${label}: ${cell.error}`)
      }
    }
  }
}

/**
 * @param {Cell} cell
 * @param {Plan} plan
 * @returns {Promise<Outcome>}
 */
async function runTrial(cell, plan) {
  const folder = mkdtempSync(join(plan.dir, 'rockery-bench-'))
  try {
    const server = await cell.contender.server?.(folder, plan.settings)
    const outcome = await forkTrial(cell, server?.address ?? folder, plan).finally(server?.stop)
    if (!('sample' in outcome)) return outcome
    const diskSize = filesUnder(folder).reduce((sum, file) => sum + statSync(join(folder, file)).size, 0)
    return { sample: { ...outcome.sample, diskSize } }
  } catch (error) {
    return { error: /** @type {Error} */ (error).message }
  } finally {
    rmSync(folder, { recursive: true, force: true })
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
