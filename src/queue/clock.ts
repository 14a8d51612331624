// Time as queues see it. Tests put in a clock that they move themselves.

export interface Clock {
  /** Milliseconds since 1970, for times that are stored. It may step either way. */
  wall(): number
  /** Milliseconds that only go forward, for leases and time-outs. */
  monotonic(): number
  /** Calls `callback` after `delay`, without keeping the process alive. Gives the function that cancels it. */
  after(delay: number, callback: () => void): () => void
}

export const systemClock: Clock = {
  wall: () => Date.now(),
  monotonic: () => performance.now(),
  after(delay, callback) {
    const timer = setTimeout(callback, delay).unref()
    return () => clearTimeout(timer)
  },
}

/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1

/** Timers do not notice a step of the wall clock, so an alarm on it looks again this often. */
const LONGEST_SLEEP = { monotonic: LONGEST_TIMER, wall: 1000 }

/** Keeps the process alive until the function that it gives is called. */
export function keepAlive(): () => void {
  const timer = setInterval(() => {}, LONGEST_TIMER)
  return () => clearInterval(timer)
}

/** One timer for many deadlines. It rings once, at the earliest time that it was set to, and never before. */
export class Alarm {
  readonly #clock: Clock
  readonly #scale: 'wall' | 'monotonic'
  readonly #ring: () => void
  #time = Infinity
  #cancel: (() => void) | undefined

  constructor(clock: Clock, scale: 'wall' | 'monotonic', ring: () => void) {
    this.#clock = clock
    this.#scale = scale
    this.#ring = ring
  }

  set(time: number): void {
    if (time >= this.#time) return
    this.clear()
    this.#time = time
    this.#sleep()
  }

  clear(): void {
    this.#cancel?.()
    this.#cancel = undefined
    this.#time = Infinity
  }

  #sleep(): void {
    const remaining = Math.max(0, Math.ceil(this.#time - this.#clock[this.#scale]()))
    this.#cancel = this.#clock.after(Math.min(remaining, LONGEST_SLEEP[this.#scale]), () => {
      if (this.#clock[this.#scale]() < this.#time) return this.#sleep()
      this.clear()
      this.#ring()
    })
  }
}
