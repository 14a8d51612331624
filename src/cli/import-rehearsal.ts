// Finds out whether a database would take a line, without touching it. Families are tried in a scratch database, so
// that the store itself judges their names and options.
import { type Database, open, RockeryError } from '../../index.js'
import { type Declaration, DEFAULT, flaw, type Row, type StoredOptions } from './export-format.js'
import { toJson } from './output.js'

/** The scratch database's own default family exists already, so it could not take `ttl` or `merge`. */
const STAND_IN = 'stand-in for default'

export class Rehearsal {
  /** The families as they would be after the lines so far. */
  readonly families: Map<string, StoredOptions>
  readonly #folder: string
  #scratch: Database | undefined

  /** `folder` is for the scratch database. */
  constructor(families: Iterable<[string, StoredOptions]>, folder: string) {
    this.families = new Map(families)
    this.#folder = folder
  }

  /** Throws what `createCf` would. */
  async declare({ cf, options }: Declaration): Promise<void> {
    const known = this.families.get(cf)
    if (Object.keys(options).length === 0 && (known || cf === DEFAULT)) return void this.families.set(cf, known ?? {})
    const scratch = (this.#scratch ??= await open(this.#folder))
    const name = cf === DEFAULT ? STAND_IN : cf
    try {
      if (known) await scratch.createCf(name, known)
      this.families.set(cf, (await scratch.createCf(name, options)).options)
      await scratch.dropCf(name)
    } catch (cause) {
      if (!(cause instanceof RockeryError)) throw cause
      throw new RockeryError(
        cause.code,
        cause.message.replaceAll(name, () => cf),
        { cause },
      )
    }
  }

  /** Throws if the row's family, which must be among `families`, would refuse it. */
  check({ cf, value, expiresAt }: Row): void {
    const { ttl, merge } = this.families.get(cf)!
    if (expiresAt !== undefined && ttl === undefined) {
      const line = toJson({ cf, options: { ttl: 'Infinity' } })
      throw flaw(`it has "expiresAt", but the family ${toJson(cf)} has no ttl. Declare a new one first: ${line}.`)
    }
    if (merge === 'add' && Buffer.byteLength(value) !== 8)
      throw flaw(`${toJson(cf)} holds counters of 8 bytes. Give them little-endian, as "valueBase64".`)
  }

  async close(): Promise<void> {
    await this.#scratch?.close()
  }
}
