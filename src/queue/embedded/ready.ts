import type { StoredTask } from './format.js'
import type { Ledger } from './ledger.js'

/** The tasks of one priority that have not been taken: those at the positions from `next` to `last`. */
interface Lane {
  readonly priority: number
  next: number
  last: number
}

const MIN_READ_AHEAD = 16
const MAX_READ_AHEAD = 1024

/**
 * The ready tasks of a queue, in the order of delivery. Memory holds two numbers for each priority in use and one
 * run of tasks read ahead. Every read has both bounds, so it never steps over the deleted tasks of earlier turns.
 */
export class ReadyTasks {
  readonly #ledger: Ledger
  /** From the lowest priority to the highest. */
  readonly #lanes: Lane[] = []
  /** Tasks that were taken and came back to their old place. Like `#ahead`, it has the next to go at its end. */
  readonly #returned: StoredTask[] = []
  #ahead: StoredTask[] = []
  #aheadLane: Lane | undefined
  #readAhead = MIN_READ_AHEAD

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

  /** The next task, if it is in memory. */
  take(): StoredTask | undefined {
    const lane = this.#lanes.at(-1)
    const returned = this.#returned.at(-1)
    if (returned && (!lane || returned.priority >= lane.priority)) return this.#returned.pop()
    const task = lane === this.#aheadLane ? this.#ahead.pop() : undefined
    if (lane && task) this.#advance(lane, task.order)
    return task
  }

  /** Whether a read could find what {@link take} could not give. */
  get hasUnread(): boolean {
    return this.#lanes.length > 0
  }

  /** Reads on in the highest lane. One read at a time, and only after {@link take} has given nothing. */
  async read(): Promise<void> {
    const { storage, keys } = this.#ledger
    const lane = this.#lanes[this.#lanes.length - 1]
    const { priority, next, last } = lane
    // What was read for a lower lane is dropped and read again later, so read far only while one lane keeps the lead.
    this.#readAhead = lane === this.#aheadLane ? Math.min(this.#readAhead * 2, MAX_READ_AHEAD) : MIN_READ_AHEAD
    this.#aheadLane = lane
    this.#ahead = []
    const from = Buffer.from(keys.ready(priority, next))
    const tasks = await storage.read(keys, 'ready', from, keys.ready(priority, last), this.#readAhead)
    this.#ahead = tasks.toReversed()
    if (tasks.length === 0) this.#advance(lane, last)
  }

  #advance(lane: Lane, position: number): void {
    lane.next = position + 1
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
