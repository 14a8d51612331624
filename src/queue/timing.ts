// When a schedule fires.
import { Cron } from 'croner'
import { anInteger, aText, checkedOptions, invalid, show } from '../store/arguments.js'
import { messageOf, RockeryError } from '../store/errors.js'
import type { Timing } from './options.js'

const rules = { cron: aText('a cron pattern', 1024), timezone: aText('a time zone', 255), every: anInteger(1, 2 ** 46) }

/** Gives the timing with its time zone filled in, so that every process reads it alike. */
export function checkedTiming(given: Timing, now: number): Timing {
  const { cron, timezone, every } = checkedOptions<{ cron?: string; timezone?: string; every?: number }>(
    'schedule',
    given,
    rules,
  )
  if (every !== undefined && cron === undefined && timezone === undefined) return { every }
  if (cron === undefined || every !== undefined) throw invalid('the timing', '{ cron, timezone } or { every }', given)
  const timing = { cron, timezone: timezone ?? 'UTC' }
  try {
    // croner would take a date for a pattern that fires once.
    if (cron.includes(':')) throw new Error('it is not a cron pattern')
    if (nextTime(timing, now, now) === Infinity) throw new Error('it never fires')
  } catch (cause) {
    const message = `Cannot schedule ${show(cron)} in the time zone ${show(timing.timezone)}: ${messageOf(cause)}`
    throw new RockeryError('INVALID_ARGUMENT', message, { cause })
  }
  return timing
}

/** The first time after both `last` and `now`. Times that have been missed are passed over. */
export function nextTime(timing: Timing, last: number, now: number): number {
  if (timing.every !== undefined) return last + timing.every * (Math.floor(Math.max(0, now - last) / timing.every) + 1)
  const cron = new Cron(timing.cron, { timezone: timing.timezone })
  const after = Math.max(last, now)
  // In the hour that a change of the clocks repeats, croner can answer with the first pass, which is over.
  for (let from = after; ; from += 60_000) {
    const next = cron.nextRun(new Date(from))?.getTime() ?? Infinity
    if (next > after) return next
  }
}
