/** Runs steps one at a time, in the order given. One that fails does not stop the next. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve()

  take<T>(step: () => Promise<T>): Promise<T> {
    const result = this.#last.then(step)
    this.#last = result.catch(() => {})
    return result
  }

  /** Resolves once the steps given so far have ended. Never rejects. */
  get ended(): Promise<unknown> {
    return this.#last
  }
}
