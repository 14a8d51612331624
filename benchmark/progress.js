// Says how far a run has come.
import { say } from '../scripts/setup/commands.mjs'
import { thousands } from './results.js'

/** @import { Cell, Outcome } from './types.js' */

/**
 * Gives the function to call after each trial. A trial to come is taken to last as long as it did in the round before, or
 * else as long as the others of its suite.
 * @param {Cell[]} schedule
 * @returns {(position: number, outcome: Outcome) => void}
 */
export function trackProgress(schedule) {
  /** @type {Map<Cell, number>} */
  const durations = new Map()
  let last = performance.now()

  /** @param {Cell} cell */
  function guess(cell) {
    const known = [...durations].filter(([{ workload }]) => workload.name !== 'load')
    const alike = known.filter(([{ workload }]) => workload.suite === cell.workload.suite)
    const times = ([alike, known].find((list) => list.length > 0) ?? [...durations]).map(([, time]) => time)
    return times.reduce((sum, time) => sum + time) / times.length
  }

  return (position, outcome) => {
    const { workload, contender } = schedule[position]
    durations.set(schedule[position], (performance.now() - last) / 1000)
    last = performance.now()
    const rest = schedule.slice(position + 1).filter(({ result }) => !result.error)
    const seconds = Math.round(rest.reduce((sum, cell) => sum + (durations.get(cell) ?? guess(cell)), 0))
    // Nothing that has run says how long growth takes.
    const growth = rest.some((cell) => cell.workload.suite === 'growth') ? ' and growth' : ''
    const left = `${Math.floor(seconds / 60)}:${`${seconds % 60}`.padStart(2, '0')}${growth} left`
    say(`[${position + 1} of ${schedule.length}, ${left}] ${workload.name}, ${contender.name}: ${describe(outcome)}`)
  }
}

/** @param {Outcome} outcome */
function describe(outcome) {
  if ('error' in outcome) return outcome.error
  const { rate, delays } = outcome.sample
  return delays ? `${delays.p99.toFixed(2)} ms at p99` : `${thousands(rate)} thousand a second`
}
