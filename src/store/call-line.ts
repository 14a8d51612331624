// Keeps the calls of a cursor in their order, when some have to wait and others block.

export const NOT_YET = Symbol('not yet')

/** Does as much of a call as it can. Unless it may block, it can give `NOT_YET`, and is then run again. */
type Call<T> = (mayBlock: boolean) => T | typeof NOT_YET

interface Waiting {
  call: Call<unknown>
  resolve(result: unknown): void
  reject(error: unknown): void
}

export class CallLine {
  readonly #wait: () => Promise<void>
  /** The calls that have had to wait, oldest first. It exists while `#serveLater` runs. */
  #waiting: Set<Waiting> | undefined

  /** `wait` resolves when a call that gave `NOT_YET` may get further. */
  constructor(wait: () => Promise<void>) {
    this.#wait = wait
  }

  run<T>(call: Call<T>): Promise<T> {
    try {
      const result = this.#waiting ? NOT_YET : call(false)
      if (result !== NOT_YET) return Promise.resolve(result)
    } catch (error) {
      return Promise.reject(error)
    }
    return new Promise((resolve, reject) => {
      const isFirst = !this.#waiting
      ;(this.#waiting ??= new Set()).add({ call, resolve, reject })
      if (isFirst) void this.#serveLater()
    })
  }

  /** Settles the waiting calls in order, and gives whether that was all of them. */
  serve(mayBlock: boolean): boolean {
    if (!this.#waiting) return true
    for (const waiting of this.#waiting) {
      try {
        const result = waiting.call(mayBlock)
        if (result === NOT_YET) return false
        waiting.resolve(result)
      } catch (error) {
        waiting.reject(error)
      }
      this.#waiting.delete(waiting)
    }
    return true
  }

  async #serveLater(): Promise<void> {
    // A fetch that failed on a thread is repeated by a waiting call, which so meets the error itself.
    do await this.#wait().catch(() => this.serve(true))
    while (!this.serve(false))
    this.#waiting = undefined
  }
}
