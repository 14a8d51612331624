// One queue's stored records, as an audit or a repair sees them. Unlike the running queue, it trusts none of them.
import type { Bytes } from '../../store/bytes.js'
import { Batch, commit } from '../../store/internal.js'
import type { Reader } from '../../store/reader.js'
import {
  CEILING_KEY,
  decodeCounter,
  encodeCounter,
  encodeTask,
  hasMoved,
  idOf,
  MAX_ORDER,
  MAX_PRIORITY,
  parseId,
  type Shelf,
  type StoredTask,
} from './format.js'
import { Keys, TAGS } from './keys.js'
import type { Handle } from './storage.js'

/** The reserved families. Damage may have cost either. */
export interface Readers {
  readonly tasks: Reader | undefined
  readonly counters: Reader | undefined
}

interface Flaw {
  readonly problem: string
  /** What mending it drops or guesses. */
  readonly warning?: string
}

export const UNFINISHED: readonly Shelf[] = ['ready', 'delayed', 'behind']

/** What `decode` gives, or `undefined` if the bytes make it throw. */
export function decoded<T>(record: Buffer | undefined, decode: (record: Buffer) => T): T | undefined {
  try {
    return record && decode(record)
  } catch {
    return undefined
  }
}

/** A counter's value, or `NaN` if it is not one that a queue could have stored. */
export function numberOf(record: Buffer | undefined): number {
  const value = record && record.length !== 8 ? NaN : decodeCounter(record)
  return value >= 0 && value <= MAX_ORDER ? value : NaN
}

export class Survey {
  readonly name: string
  readonly keys: Keys
  /** How often each flaw was found. */
  readonly flaws = new Map<Flaw, number>()
  readonly #readers: Readers
  readonly #handle: Handle | undefined
  readonly #batch = new Batch()

  /** With a `handle` it mends what it finds, and `readers` must see those writes. */
  constructor(name: string, readers: Readers, handle?: Handle) {
    this.name = name
    this.keys = new Keys(name)
    this.#readers = readers
    this.#handle = handle
  }

  get isMending(): boolean {
    return this.#handle !== undefined
  }

  read(key: Buffer): Buffer | undefined {
    return this.#readers.tasks?.getSync(key)
  }

  counter(key: Buffer): number {
    return numberOf(this.#readers.counters?.getSync(key))
  }

  /** The records under a tag, as they were when the scan began. `rest` is what follows the tag. */
  async *scan(
    tag: string,
    family: keyof Readers = 'tasks',
  ): AsyncIterable<{ key: Buffer; value: Buffer; rest: string }> {
    const prefix = this.keys.prefix(tag)
    for await (const { key, value } of this.#readers[family]?.prefixIterator(prefix) ?? []) {
      yield { key, value, rest: key.toString('utf8', prefix.length) }
    }
  }

  async *tasks(shelves: readonly Shelf[]): AsyncIterable<StoredTask> {
    for (const shelf of shelves) {
      for await (const { key, value } of this.#readers.tasks?.prefixIterator(this.keys.prefix(TAGS[shelf])) ?? []) {
        const task = this.decode(key, value)
        if (task) yield task
      }
    }
  }

  /** The task in a record, if it can be read and belongs under that key. */
  decode(key: Buffer, record: Buffer | undefined): StoredTask | undefined {
    const task = decoded(record, (bytes) => this.keys.decode(key, bytes))
    if (!task || !this.keys.of(task).equals(key)) return undefined
    const { group, place } = task.details ?? {}
    if (place === undefined) return task.shelf === 'behind' ? undefined : task
    return task.shelf !== 'ready' && group !== undefined && Number.isSafeInteger(place) ? task : undefined
  }

  /** The task that the locator of this serial number leads to. */
  located(serial: number): StoredTask | undefined {
    const key = this.read(this.keys.locator(serial))
    const task = key && this.decode(key, this.read(key))
    return task?.serial === serial && hasMoved(task) ? task : undefined
  }

  find(id: string | undefined): StoredTask | undefined {
    const parsed = parseId(id ?? '')
    if (!parsed) return undefined
    const home = Buffer.from(this.keys.ready(MAX_PRIORITY - parsed.rank, parsed.serial))
    const task = this.located(parsed.serial) ?? this.decode(home, this.read(home))
    return task && idOf(task) === id ? task : undefined
  }

  /** Notes a flaw. A repair also runs `mend`. */
  async found(flaw: Flaw, mend?: () => void): Promise<void> {
    this.flaws.set(flaw, (this.flaws.get(flaw) ?? 0) + 1)
    if (mend) await this.change(mend)
  }

  /** Makes one atomic write of what `fill` does with the methods below. An audit does nothing. */
  async change(fill: () => void): Promise<void> {
    if (!this.#handle) return
    this.#batch.clear()
    fill()
    await commit(this.#handle.db, this.#batch, false)
  }

  /** Puts a record, or deletes it if `value` is undefined. */
  write(key: Buffer, value: Bytes | undefined, family: keyof Readers = 'tasks'): void {
    if (value === undefined) this.#batch.delete(this.#handle![family], key)
    else this.#batch.put(this.#handle![family], key, value)
  }

  clear(tag: string): void {
    const to = this.keys.prefix(tag)
    to[to.length - 1]++
    this.#batch.deleteRange(this.#handle!.tasks, this.keys.prefix(tag), to)
  }

  /** A number that nothing in this queue has. One write can take only one. */
  nextNumber(): number {
    const number = this.counter(CEILING_KEY) + 1
    this.write(CEILING_KEY, encodeCounter(number), 'counters')
    return number
  }

  /** Stores a task with its locator. */
  put(task: StoredTask): void {
    const key = this.keys.of(task)
    this.write(key, encodeTask(task))
    this.write(this.keys.locator(task.serial), hasMoved(task) ? key : undefined)
  }

  replace(old: StoredTask, task: StoredTask): void {
    this.write(this.keys.of(old), undefined)
    this.put(task)
  }
}
