import { RockeryError } from '../store/errors.js'

const LIMIT = 256 * 2 ** 20
/** What a call counts for beside its payload, so that small calls are bounded too. */
const CALL_SIZE = 1024

/** The calls that have not ended. It bounds the memory of a producer that never awaits. */
export class Backlog {
  #size = 0

  /** Counts a call with a payload of `size` bytes until `leave`. A call of any size fits while there is room at all. */
  enter(size: number): void {
    if (this.#size >= LIMIT) {
      const message = `Cannot take the call: ${LIMIT / 2 ** 20} MiB of earlier calls are still under way. Await some first.`
      throw new RockeryError('QUEUE_FULL', message)
    }
    this.#size += size + CALL_SIZE
  }

  leave(size: number): void {
    this.#size -= size + CALL_SIZE
  }

  /** Counts a call for as long as `work` takes. */
  async during<T>(size: number, work: () => Promise<T> | T): Promise<T> {
    this.enter(size)
    try {
      return await work()
    } finally {
      this.leave(size)
    }
  }
}
