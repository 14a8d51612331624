import { readLength, ROW_HEADER, type Rows } from '../../store/rows.js'
import type { StoredTask } from './format.js'
import type { Keys } from './keys.js'

/**
 * Tasks of one lane that have been read ahead. They wait as bytes, since the garbage collector would copy decoded ones
 * again and again.
 */
export class Run {
  /** The position of its last task. */
  readonly last: number
  readonly #keys: Keys
  readonly #bytes: Buffer
  readonly #end: number
  readonly #seenAt: number | undefined
  #at = 0

  /** `rows` has at least one. */
  constructor(keys: Keys, { bytes, end }: Rows, seenAt: number | undefined) {
    this.#keys = keys
    this.#bytes = bytes
    this.#end = end
    this.#seenAt = seenAt
    let last = 0
    for (let at = 0; at < end; at += ROW_HEADER + readLength(bytes, at) + readLength(bytes, at + 4)) last = at
    this.last = keys.positionAt(bytes, last + ROW_HEADER)
  }

  get isEmpty(): boolean {
    return this.#at >= this.#end
  }

  /** The next task, which there must be. */
  take(): StoredTask {
    const bytes = this.#bytes
    const key = this.#at + ROW_HEADER
    const start = key + readLength(bytes, this.#at)
    const end = start + readLength(bytes, this.#at + 4)
    const task = this.#keys.decodeRow(bytes, key, start, end)
    task.seenAt = this.#seenAt
    this.#at = end
    return task
  }
}
