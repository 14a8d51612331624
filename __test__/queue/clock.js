/** A clock for queues that stands still until the test moves it. */
export class ManualClock {
  #elapsed = 0
  #offset = Date.UTC(2030, 0, 1)
  #timers = new Set()

  wall = () => this.#offset + this.#elapsed
  monotonic = () => this.#elapsed

  after(delay, callback) {
    const timer = { time: this.#elapsed + delay, callback }
    this.#timers.add(timer)
    if (delay === 0) setImmediate(() => this.advance(0))
    return () => this.#timers.delete(timer)
  }

  advance(duration) {
    this.#elapsed += duration
    for (const timer of this.#timers) {
      if (timer.time <= this.#elapsed && this.#timers.delete(timer)) timer.callback()
    }
  }

  /** Sets the time of day forward or back, with no time passing. */
  step(difference) {
    this.#offset += difference
  }
}
