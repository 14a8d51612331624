import { RockeryError } from './errors.js'

const MiB = 2 ** 20

/** The largest sizes that the store takes, in bytes after encoding. Past them a call fails with `TOO_LARGE`. */
export const limits = Object.freeze({
  /** One key, or one bound of a range: 1 MiB. */
  key: MiB,
  /** One value: 256 MiB. */
  value: 256 * MiB,
  /** All the keys and values of one transaction, or of one `multiGet`: 1 GiB. */
  batch: 1024 * MiB,
})

export function tooLarge(what: keyof typeof limits, size: number): RockeryError {
  const advice = what === 'key' ? 'Use a hash of it.' : 'Split it.'
  return new RockeryError(
    'TOO_LARGE',
    `A ${what} of ${size} bytes is past the limit of ${limits[what] / MiB} MiB. ${advice}`,
  )
}
