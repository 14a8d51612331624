import { RockeryError } from '../store/errors.js'

export function unsupported(
  what: string,
  advice = 'docs/deployments.md lists what each deployment has.',
): RockeryError {
  return new RockeryError('UNSUPPORTED', `A queue on NATS cannot honour ${what}. ${advice}`)
}
