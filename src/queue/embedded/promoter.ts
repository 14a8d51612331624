import { overdue } from '../../store/pacing.js'
import { Alarm } from '../clock.js'
import { MAX_ORDER, type StoredTask } from './format.js'
import { RETRY_DELAY, type Ledger } from './ledger.js'
import { promote } from './transitions.js'

/** A place on the shelf of delayed tasks. */
type Place = Pick<StoredTask, 'order' | 'serial'>

const TASKS_PER_WRITE = 256

/** Makes delayed tasks ready as they fall due. Of those that wait, memory holds only the place of the first. */
export class Promoter {
  readonly #ledger: Ledger
  readonly #alarm: Alarm
  /** No delayed task lies before this, so a read from here steps over none that were deleted. */
  #first: Place | undefined
  #running: Promise<void> | undefined

  constructor(ledger: Ledger) {
    this.#ledger = ledger
    this.#alarm = new Alarm(ledger.storage.clock, 'wall', () => (this.#running ??= this.#run()))
  }

  /** Notes that a delayed task may be stored at this place. */
  expect({ order, serial }: Place): void {
    const first = this.#first
    if (!first || (order - first.order || serial - first.serial) < 0) this.#first = { order, serial }
    if (!this.#running && !this.#ledger.storage.closed) this.#alarm.set(order)
  }

  /** Call it once the storage is closed. */
  async stop(): Promise<void> {
    this.#alarm.clear()
    await this.#running
  }

  async #run(): Promise<void> {
    const { storage } = this.#ledger
    // Places that are noted during the step gather in `#first` again.
    const from = this.#first ?? { order: 0, serial: 0 }
    this.#first = undefined
    let next: Place | undefined = from
    let notBefore = 0
    try {
      next = await this.#step(from)
    } catch (error) {
      this.#ledger.warn(error)
      notBefore = storage.clock.wall() + RETRY_DELAY
    }
    if (next) this.expect(next)
    this.#running = undefined
    this.#wakeForFirst(notBefore)
  }

  #wakeForFirst(notBefore: number): void {
    const { storage } = this.#ledger
    if (!this.#first || storage.closed) return
    const time = Math.max(this.#first.order, notBefore)
    if (time <= storage.clock.wall()) this.#running = this.#run()
    else this.#alarm.set(time)
  }

  /** Promotes one run of due tasks, if there are any. Gives the place to go on from. */
  async #step(from: Place): Promise<Place | undefined> {
    await overdue()
    const now = this.#ledger.storage.clock.wall()
    const due = from.order <= now ? await this.#read(from, now, TASKS_PER_WRITE) : []
    if (due.length === 0) return (await this.#read(from, MAX_ORDER, 1)).at(0)
    await this.#ledger.write({ fill: (change) => due.forEach((task) => promote(change, task)) }, false)
    const { order, serial } = due[due.length - 1]
    return { order, serial: serial + 1 }
  }

  #read(from: Place, until: number, limit: number): Promise<StoredTask[]> {
    const { storage, keys } = this.#ledger
    const first = Buffer.from(keys.timed('delayed', from.order, from.serial))
    return storage.read(keys, 'delayed', first, keys.timed('delayed', until, MAX_ORDER), limit)
  }
}
