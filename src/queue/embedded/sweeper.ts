import { overdue } from '../../store/pacing.js'
import { Alarm } from '../clock.js'
import type { Change } from './change.js'
import { isLinked, MAX_ORDER, type StoredTask } from './format.js'
import { RETRY_DELAY, type Ledger } from './ledger.js'

/** A place on a timed shelf. */
type Place = Pick<StoredTask, 'order' | 'serial'>

const TASKS_PER_WRITE = 256

/** Takes the tasks of a timed shelf as their time comes. Of those that wait, memory holds only the place of the first. */
export class Sweeper {
  readonly #ledger: Ledger
  readonly #shelf: 'delayed' | 'done'
  readonly #take: (change: Change, task: StoredTask) => void
  readonly #alarm: Alarm
  /** No task lies before this, so a read from here steps over none that were deleted. */
  #first: Place | undefined
  #running: Promise<void> | undefined

  constructor(ledger: Ledger, shelf: 'delayed' | 'done', take: (change: Change, task: StoredTask) => void) {
    this.#ledger = ledger
    this.#shelf = shelf
    this.#take = take
    this.#alarm = new Alarm(ledger.storage.clock, 'wall', () => (this.#running ??= this.#run()))
  }

  /** Notes that a task may be stored at this place. */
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

  /** Takes one run of due tasks, if there are any. Gives the place to go on from. */
  async #step(from: Place): Promise<Place | undefined> {
    await overdue()
    const now = this.#ledger.storage.clock.wall()
    const due = from.order <= now ? await this.#read(from, now, TASKS_PER_WRITE) : []
    if (due.length === 0) return (await this.#read(from, MAX_ORDER, 1)).at(0)
    const fill = (change: Change): void => {
      for (const seen of due) {
        // A task's links change with its neighbours, which is no edit.
        const task = isLinked(seen) ? change.reread(seen) : this.#ledger.current(seen)
        if (task) this.#take(change, task)
      }
    }
    await this.#ledger.write({ fill }, false)
    const { order, serial } = due[due.length - 1]
    return { order, serial: serial + 1 }
  }

  #read(from: Place, until: number, limit: number): Promise<StoredTask[]> {
    return this.#ledger.readAhead(this.#ledger.keys.shelf(this.#shelf, from, until), limit)
  }
}
