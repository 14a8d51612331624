import type { RateLimit } from '../options.js'

/** Keeps to a rate limit over a sliding window, so that no stretch of `per` has more than `count` starts. */
export class Throttle {
  /** The starts within the window, oldest first, from `#first` on. Those of one millisecond share an entry. */
  #starts: { time: number; count: number }[] = []
  #first = 0
  #total = 0

  note(now: number): void {
    const time = Math.ceil(now)
    const last = this.#starts.length > this.#first ? this.#starts.at(-1) : undefined
    if (last?.time === time) last.count++
    else this.#starts.push({ time, count: 1 })
    this.#total++
  }

  /** How many more may start now. */
  room({ count, per }: RateLimit, now: number): number {
    while (this.freeAt(per) <= now) this.#total -= this.#starts[this.#first++].count
    if (this.#first * 2 > this.#starts.length) {
      this.#starts = this.#starts.slice(this.#first)
      this.#first = 0
    }
    return count - this.#total
  }

  /** When the oldest start leaves the window. */
  freeAt(per: number): number {
    return (this.#starts.at(this.#first)?.time ?? Infinity) + per
  }
}
