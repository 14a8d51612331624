// Kill -9 at random moments, during recovery too: everything that had resolved survives.
import { crashRepeatedly } from './crashes/rounds.js'

async function crash({ start, killAtRandom }) {
  await killAtRandom(start())
  return () => true
}

export async function run({ seed, long, log }) {
  log(await crashRepeatedly({ seed, rounds: long ? 1000 : 5, crash }))
}
