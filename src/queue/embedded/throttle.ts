import { Alarm } from '../clock.js'
import type { RateLimit } from '../options.js'
import type { Ledger } from './ledger.js'

/** Keeps to a queue's rate limit over a sliding window, so that no stretch of `per` has more than `count` starts. */
export class Throttle {
  readonly #ledger: Ledger
  readonly #alarm: Alarm
  /** The starts within the window, oldest first, from `#first` on. Those of one millisecond share an entry. */
  #starts: { time: number; count: number }[] = []
  #first = 0
  #total = 0

  /** `onRoom` is called when a task that was refused may start. */
  constructor(ledger: Ledger, onRoom: () => void) {
    this.#ledger = ledger
    this.#alarm = new Alarm(ledger.storage.clock, 'monotonic', onRoom)
  }

  /** A task starts. */
  note(now: number): void {
    if (!this.#limit) return
    const time = Math.ceil(now)
    const last = this.#starts.length > this.#first ? this.#starts.at(-1) : undefined
    if (last?.time === time) last.count++
    else this.#starts.push({ time, count: 1 })
    this.#total++
  }

  /** How many more tasks may start now, beside the `unstarted` ones that are about to. */
  room(unstarted: number): number {
    const limit = this.#limit
    if (!limit) return Infinity
    const now = this.#ledger.storage.clock.monotonic()
    while (this.#freeAt(limit) <= now) this.#total -= this.#starts[this.#first++].count
    if (this.#first * 2 > this.#starts.length) {
      this.#starts = this.#starts.slice(this.#first)
      this.#first = 0
    }
    const room = limit.count - this.#total - unstarted
    if (room <= 0) this.#alarm.set(this.#freeAt(limit))
    return room
  }

  stop(): void {
    this.#alarm.clear()
  }

  get #limit(): RateLimit | undefined {
    const { rateLimit } = this.#ledger.settings
    return rateLimit?.count === Infinity ? undefined : rateLimit
  }

  /** When the oldest start leaves the window. */
  #freeAt({ per }: RateLimit): number {
    return (this.#starts.at(this.#first)?.time ?? Infinity) + per
  }
}
