import type { StoredTask } from './format.js'
import type { Stretch } from './keys.js'
import type { Ledger } from './ledger.js'
import type { Run } from './run.js'

/** The tasks of one priority that have not been taken: those at the positions from `next` to `last`. */
interface Lane {
  readonly priority: number
  next: number
  last: number
}

const SHORTEST_RUN = 16
const LONGEST_RUN = 1024
const RUNS_AHEAD = 4

/**
 * The ready tasks of a queue, in the order of delivery. Memory holds two numbers for each priority in use and a few
 * runs of tasks read ahead. Every read has both bounds, so it never steps over the deleted tasks of earlier turns.
 */
export class ReadyTasks {
  readonly #ledger: Ledger
  /** From the lowest priority to the highest. */
  readonly #lanes: Lane[] = []
  /** Tasks that were taken and came back to their old place. The next to go is at the end. */
  readonly #returned: StoredTask[] = []
  /** What has been read and not taken, of `#readLane` up to the position `#readTo`. No run is empty. */
  #runs: Run[] = []
  #readLane: Lane | undefined
  #readTo = 0
  #runLength = SHORTEST_RUN

  constructor(ledger: Ledger) {
    this.#ledger = ledger
  }

  /** Notes that tasks may be stored at these positions, which lie after all that it knows of for this priority. */
  extend(priority: number, first: number, last: number): void {
    const index = this.#indexOf(priority)
    if (this.#lanes[index]?.priority === priority) this.#lanes[index].last = last
    else this.#lanes.splice(index, 0, { priority, next: first, last })
  }

  putBack(task: StoredTask): void {
    const goesLater = (other: StoredTask) => (other.priority - task.priority || task.order - other.order) < 0
    this.#returned.splice(this.#returned.findLastIndex(goesLater) + 1, 0, task)
  }

  /** Where the tasks lie, together with `others` that wait under a claim mark. The highest lane is first. */
  stretches(others: readonly StoredTask[]): Stretch[] {
    const lanes = new Map(this.#lanes.map((lane) => [lane.priority, { ...lane }]))
    for (const { priority, order } of [...this.#returned, ...others]) {
      const { next = order, last = order } = lanes.get(priority) ?? {}
      lanes.set(priority, { priority, next: Math.min(next, order), last: Math.max(last, order) })
    }
    const sorted = [...lanes.values()].toSorted((a, b) => b.priority - a.priority)
    return sorted.map(({ priority, next, last }) => this.#ledger.keys.lane(priority, next, last))
  }

  /** Whether tasks wait, and all of them have a lower priority than this. */
  isBelow(priority: number): boolean {
    const highest = this.#lanes.at(-1)?.priority
    return highest !== undefined && highest < priority
  }

  /** The next task as it is stored now, if it is in memory. */
  takeCurrent(): StoredTask | undefined {
    for (let seen; (seen = this.#take());) {
      try {
        const task = this.#ledger.current(seen)
        if (task) return task
      } catch (error) {
        this.putBack(seen)
        throw error
      }
    }
    return undefined
  }

  #take(): StoredTask | undefined {
    const lane = this.#lanes.at(-1)
    const returned = this.#returned.at(-1)
    if (returned && (!lane || returned.priority >= lane.priority)) return this.#returned.pop()
    if (!lane || lane !== this.#readLane || this.#runs.length === 0) return undefined
    let task: StoredTask
    try {
      task = this.#runs[0].take()
    } catch (error) {
      // The lane is read anew, since the damaged record may be gone by then.
      this.#readLane = undefined
      throw error
    }
    if (this.#runs[0].isEmpty) this.#runs.shift()
    this.#advance(lane, task.order)
    return task
  }

  /** Further runs are read while the first is worked on, so that workers do not wait for the disk. */
  get wantsRead(): boolean {
    const lane = this.#lanes.at(-1)
    if (!lane) return false
    return lane !== this.#readLane || (this.#runs.length < RUNS_AHEAD && this.#readTo < lane.last)
  }

  /** Reads on in the highest lane. One read at a time, and only if {@link wantsRead}. */
  async read(): Promise<void> {
    const { keys } = this.#ledger
    const lane = this.#lanes[this.#lanes.length - 1]
    const { priority, last } = lane
    if (lane === this.#readLane) this.#runLength = Math.min(this.#runLength * 2, LONGEST_RUN)
    else {
      // What was read for a lower lane is dropped and read again later, so runs grow only while one keeps the lead.
      this.#readLane = lane
      this.#readTo = lane.next - 1
      this.#runs = []
      this.#runLength = SHORTEST_RUN
    }
    const first = this.#readTo + 1
    const limit = Math.min(this.#runLength, last - first + 1)
    const run = await this.#ledger.readRun(keys.lane(priority, first, last), limit)
    this.#readTo = run?.last ?? last
    if (run) this.#runs.push(run)
    else if (this.#runs.length === 0) this.#advance(lane, last)
  }

  #advance(lane: Lane, position: number): void {
    lane.next = (this.#runs.length === 0 ? this.#readTo : position) + 1
    if (lane.next > lane.last) this.#lanes.splice(this.#indexOf(lane.priority), 1)
  }

  /** Where the lane of this priority is, or would go. */
  #indexOf(priority: number): number {
    let low = 0
    for (let high = this.#lanes.length; low < high;) {
      const middle = (low + high) >>> 1
      if (this.#lanes[middle].priority < priority) low = middle + 1
      else high = middle
    }
    return low
  }
}
