import type { Batch } from '../../store/internal.js'
import {
  CEILING_KEY,
  encodeCounter,
  encodeTask,
  hasMoved,
  SHELVES,
  type Keys,
  type Shelf,
  type StoredTask,
} from './format.js'
import type { Handle, Storage } from './storage.js'

/** What a change needs of its queue. */
export interface Target {
  readonly storage: Storage
  readonly keys: Keys
  /** The highest position given to a ready task. */
  lastPosition: number
}

/**
 * One atomic write to a queue: its operations go into a batch, and it remembers what they mean for the state in
 * memory. It must take its place in the write order as soon as it is filled, so that positions rise in that order.
 */
export class Change {
  readonly deltas: Record<Shelf, number> = { ready: 0, delayed: 0, dead: 0 }
  /** The tasks that come onto a shelf. */
  readonly arrivals: StoredTask[] = []
  ceiling: number | undefined
  readonly #target: Target
  readonly #handle: Handle
  readonly #batch: Batch

  constructor(target: Target, handle: Handle, batch: Batch) {
    this.#target = target
    this.#handle = handle
    this.#batch = batch
  }

  /** Puts a task on its shelf. A ready one goes to the tail of its lane, where no reader has been yet. */
  insert(task: StoredTask): void {
    const target = this.#target
    if (task.shelf === 'ready') {
      task.order = target.lastPosition = task.serial > target.lastPosition ? task.serial : ++target.storage.sequence
    }
    const key = target.keys.of(task)
    this.#batch.put(this.#handle.tasks, key, encodeTask(task))
    if (hasMoved(task)) this.#batch.put(this.#handle.tasks, target.keys.locator(task.serial), key)
    this.deltas[task.shelf]++
    this.arrivals.push(task)
  }

  /** Stores new details of a task that stays where it is. */
  rewrite(task: StoredTask): void {
    this.#batch.put(this.#handle.tasks, this.#target.keys.of(task), encodeTask(task))
  }

  remove(task: StoredTask): void {
    const { keys } = this.#target
    this.#batch.delete(this.#handle.tasks, keys.of(task))
    if (hasMoved(task)) this.#batch.delete(this.#handle.tasks, keys.locator(task.serial))
    this.deltas[task.shelf]--
  }

  /** Records a delivery of every task of this priority up to `position`, but for those marked as returned. */
  markClaimed(priority: number, position: number): void {
    this.#batch.put(this.#handle.counters, this.#target.keys.mark(priority), encodeCounter(position))
  }

  putSettings(settings: string): void {
    this.#batch.put(this.#handle.tasks, this.#target.keys.settings, settings)
  }

  /** Adds the counts and the sequence. Counts are merged, not put, because an earlier write may yet fail. */
  seal(): void {
    const { counters } = this.#handle
    for (const shelf of SHELVES) {
      const delta = this.deltas[shelf]
      if (delta !== 0) this.#batch.merge(counters, this.#target.keys.counts[shelf], encodeCounter(delta))
    }
    this.ceiling = this.#target.storage.neededCeiling()
    if (this.ceiling !== undefined) this.#batch.put(counters, CEILING_KEY, encodeCounter(this.ceiling))
  }
}
