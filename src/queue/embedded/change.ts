import type { Bytes } from '../../store/bytes.js'
import type { Batch } from '../../store/internal.js'
import type { TaskTotals } from '../reports.js'
import type { QueueSettings, TaskEvent } from '../task-store.js'
import {
  CEILING_KEY,
  type Count,
  COUNT_OF,
  COUNTS,
  encodeCounter,
  encodeTask,
  hasMoved,
  isLinked,
  type Shelf,
  type StoredTask,
} from './format.js'
import { findTask, type Keys, readTask } from './keys.js'
import type { Handle, Storage } from './storage.js'

/** What a change needs of its queue. */
export interface Target {
  readonly storage: Storage
  readonly keys: Keys
  readonly settings: QueueSettings
  /** Whether anybody listens for events. */
  readonly isWatched: boolean
  /** The highest position given to a ready task. */
  lastPosition: number
  /** What is stored under a key once all earlier writes have ended. It blocks. */
  read(key: Buffer): Buffer | undefined
  isActive(task: StoredTask): boolean
}

/**
 * One atomic write to a queue: its operations go into a batch, and it remembers what they mean for the state in
 * memory. It must take its place in the write order as soon as it is filled, so that positions rise in that order and
 * what it has read is still so.
 */
export class Change {
  readonly deltas: Record<Count, number> = { ready: 0, delayed: 0, dead: 0 }
  readonly totals: TaskTotals = { added: 0, completed: 0, failed: 0 }
  /** The tasks that come onto a shelf. */
  readonly arrivals: StoredTask[] = []
  readonly keys: Keys
  readonly settings: QueueSettings
  readonly now: number
  events: TaskEvent[] | undefined
  ceiling: number | undefined
  /** Whether it changes a waiting task, of which memory may hold a copy. */
  isEdit = false
  isWipe = false
  readonly #target: Target
  readonly #handle: Handle
  readonly #batch: Batch
  /** Its own writes, for its own reads. A task without links is never read back, so it is left out. */
  #written: Map<string, Buffer | undefined> | undefined

  constructor(target: Target, handle: Handle, batch: Batch) {
    this.keys = target.keys
    this.settings = target.settings
    this.now = target.storage.clock.wall()
    this.#target = target
    this.#handle = handle
    this.#batch = batch
  }

  get isWatched(): boolean {
    return this.#target.isWatched
  }

  /** How many more unfinished tasks there are after it. */
  get growth(): number {
    return this.deltas.ready + this.deltas.delayed
  }

  isActive(task: StoredTask): boolean {
    return this.#target.isActive(task)
  }

  read(key: Buffer): Buffer | undefined {
    const name = this.#written && key.toString('latin1')
    return name !== undefined && this.#written?.has(name) ? this.#written.get(name) : this.#target.read(key)
  }

  find(id: string): StoredTask | undefined {
    return findTask(this, id)
  }

  /** What now lies where this task did. */
  reread(task: StoredTask): StoredTask | undefined {
    return readTask(this, this.keys.of(task))
  }

  /** Puts a record, or deletes it if `value` is undefined. */
  write(key: Buffer, value: Bytes | undefined, isReadBack = true): void {
    if (value === undefined) this.#batch.delete(this.#handle.tasks, key)
    else this.#batch.put(this.#handle.tasks, key, value)
    if (isReadBack)
      (this.#written ??= new Map()).set(key.toString('latin1'), value === undefined ? value : Buffer.from(value))
  }

  /** Puts a task on its shelf. A ready one goes to the tail of its lane, where no reader has been yet. */
  insert(task: StoredTask): void {
    const target = this.#target
    if (task.shelf === 'ready') {
      task.order = target.lastPosition = task.serial > target.lastPosition ? task.serial : ++target.storage.sequence
    }
    const key = this.keys.of(task)
    this.write(key, encodeTask(task), isLinked(task))
    if (hasMoved(task)) this.write(this.keys.locator(task.serial), key, isLinked(task))
    this.#count(task, 1)
    this.arrivals.push(task)
  }

  /** Stores new details of a task that stays where it is. */
  rewrite(task: StoredTask): void {
    this.write(this.keys.of(task), encodeTask(task), isLinked(task))
  }

  remove(task: StoredTask): void {
    this.write(this.keys.of(task), undefined, isLinked(task))
    if (hasMoved(task)) this.write(this.keys.locator(task.serial), undefined, isLinked(task))
    this.#count(task, -1)
  }

  move(task: StoredTask, shelf: Shelf, order: number): void {
    this.remove(task)
    this.insert({ ...task, shelf, order })
  }

  /** Records a delivery of every task of this priority up to `position`, but for those marked as returned. */
  markClaimed(priority: number, position: number): void {
    this.#batch.put(this.#handle.counters, this.keys.mark(priority), encodeCounter(position))
  }

  edit(): void {
    this.isEdit = true
  }

  /** Removes all that the queue has stored. */
  wipe(): void {
    for (const family of [this.#handle.tasks, this.#handle.counters]) {
      this.#batch.deleteRange(family, this.keys.all.gte, this.keys.all.lt)
    }
    this.write(this.keys.settings, undefined)
    this.isEdit = this.isWipe = true
  }

  report(event: TaskEvent): void {
    ;(this.events ??= []).push(event)
  }

  /** Adds the counts and the sequence. Counts are merged, not put, because an earlier write may yet fail. */
  seal(): void {
    const { counters } = this.#handle
    for (const count of COUNTS) {
      const delta = this.deltas[count]
      if (delta !== 0) this.#batch.merge(counters, this.keys.counts[count], encodeCounter(delta))
    }
    this.ceiling = this.#target.storage.neededCeiling()
    if (this.ceiling !== undefined) this.#batch.put(counters, CEILING_KEY, encodeCounter(this.ceiling))
    this.#written = undefined
  }

  #count({ shelf }: StoredTask, delta: number): void {
    const count = COUNT_OF[shelf]
    if (count) this.deltas[count] += delta
  }
}
