// Where a queue's records lie. docs/queue-format.md describes it for users; change both together.
import { show } from '../../store/arguments.js'
import { RockeryError } from '../../store/errors.js'
import {
  decodeTask,
  idOf,
  MAX_ORDER,
  MAX_PRIORITY,
  parseId,
  rankOf,
  SETTINGS_RANGE,
  type StoredTask,
} from './format.js'
import type { Count, Shelf, TimedShelf } from './format.js'
import { read48, write16, write48 } from './numbers.js'

export const TAGS: Record<Shelf, string> = { ready: 'r', behind: 'b', delayed: 'd', dead: 'x', done: 'f' }
const SHELF_OF = new Map(Object.entries(TAGS).map(([shelf, tag]) => [tag.charCodeAt(0), shelf as Shelf]))

/** The keys from `gte` to `lte`. */
export interface Stretch {
  readonly gte: Buffer
  readonly lte: Buffer
}

/**
 * The keys of one queue. Numbers are big-endian, so that byte order is the order of delivery.
 *
 *     rockery:tasks      name 00 'r' rank:2 position:6     ready or active      rank = 32767 - priority
 *                        name 00 'b' 0:6 serial:6          behind the head of its group
 *                        name 00 'd' dueAt:6 serial:6      delayed
 *                        name 00 'x' diedAt:6 serial:6     dead
 *                        name 00 'f' keptUntil:6 serial:6  done
 *                        name 00 'i' serial:6              locator: the key of a task that has moved
 *                        name 00 'g' group                 the places that are taken behind the group's head
 *                        name 00 'p' group 00 place        the id of the task in that place
 *                        name 00 'k' key                   the id of the task that holds the key
 *                        name 00 'n' key                   the task that runs after that one
 *                        name 00 's' schedule              a schedule
 *     rockery:counters   name 00 'c' shelf                 how many tasks are on the shelf
 *                        name 00 'm' rank:2                claim mark: the lane is delivered up to this position
 *
 * A method that takes numbers gives a buffer that its next call overwrites.
 */
export class Keys {
  readonly settings: Buffer
  readonly counts: Readonly<Record<Count, Buffer>>
  readonly all: { readonly gte: Buffer; readonly lt: Buffer }
  readonly #name: string
  readonly #start: number
  readonly #ready: Buffer
  readonly #timed: Record<TimedShelf, Buffer>
  readonly #locator: Buffer
  readonly #mark: Buffer

  constructor(name: string) {
    const key = (tag: string, room = 0) => Buffer.from(`${name}\0${tag}${'\0'.repeat(room)}`)
    this.settings = Buffer.concat([SETTINGS_RANGE.gte, Buffer.from(name)])
    this.counts = { ready: key('cr'), delayed: key('cd'), dead: key('cx') }
    this.all = { gte: key(''), lt: Buffer.from(`${name}\x01`) }
    this.#name = name
    this.#start = Buffer.byteLength(name) + 2
    this.#ready = key(TAGS.ready, 8)
    this.#timed = {
      behind: key(TAGS.behind, 12),
      delayed: key(TAGS.delayed, 12),
      dead: key(TAGS.dead, 12),
      done: key(TAGS.done, 12),
    }
    this.#locator = key('i', 6)
    this.#mark = key('m', 2)
  }

  of(task: StoredTask): Buffer {
    return task.shelf === 'ready'
      ? this.ready(task.priority, task.order)
      : this.timed(task.shelf, task.order, task.serial)
  }

  ready(priority: number, position: number): Buffer {
    write16(this.#ready, this.#start, rankOf(priority))
    write48(this.#ready, this.#start + 2, position)
    return this.#ready
  }

  timed(shelf: TimedShelf, time: number, serial: number): Buffer {
    const key = this.#timed[shelf]
    key.writeUIntBE(time, this.#start, 6)
    key.writeUIntBE(serial, this.#start + 6, 6)
    return key
  }

  /** The positions of a lane from `first` to `last`. */
  lane(priority: number, first: number, last: number): Stretch {
    return { gte: Buffer.from(this.ready(priority, first)), lte: Buffer.from(this.ready(priority, last)) }
  }

  /** A timed shelf from one place up to a time. */
  shelf(shelf: TimedShelf, from = { order: 0, serial: 0 }, until = MAX_ORDER): Stretch {
    return {
      gte: Buffer.from(this.timed(shelf, from.order, from.serial)),
      lte: Buffer.from(this.timed(shelf, until, MAX_ORDER)),
    }
  }

  locator(serial: number): Buffer {
    this.#locator.writeUIntBE(serial, this.#start, 6)
    return this.#locator
  }

  mark(priority: number): Buffer {
    this.#mark.writeUInt16BE(rankOf(priority), this.#start)
    return this.#mark
  }

  prefix = (tag: string): Buffer => Buffer.from(`${this.#name}\0${tag}`)
  group = (group: string): Buffer => Buffer.from(`${this.#name}\0g${group}`)
  place = (group: string, place: number): Buffer => Buffer.from(`${this.#name}\0p${group}\0${place}`)
  holder = (key: string): Buffer => Buffer.from(`${this.#name}\0k${key}`)
  successor = (key: string): Buffer => Buffer.from(`${this.#name}\0n${key}`)
  schedule = (name: string): Buffer => Buffer.from(`${this.#name}\0s${name}`)

  /** The task that is stored under one of these keys. */
  decode(key: Buffer, record: Buffer): StoredTask {
    const shelf = SHELF_OF.get(key[this.#start - 1]) ?? 'ready'
    try {
      return decodeTask(shelf, key.readUIntBE(shelf === 'ready' ? this.#start + 2 : this.#start, 6), record)
    } catch (cause) {
      throw this.#noTask(cause)
    }
  }

  /** The ready task of a row in `bytes`: its key from `at` to `start`, and its record from there to `end`. */
  decodeRow(bytes: Buffer, at: number, start: number, end: number): StoredTask {
    try {
      if (start - at < this.#ready.length) throw new RangeError('The key is cut short.')
      return decodeTask('ready', this.positionAt(bytes, at), bytes, start, end)
    } catch (cause) {
      throw this.#noTask(cause)
    }
  }

  /** The position in the key of a ready task, which begins at `at`. */
  positionAt(bytes: Buffer, at: number): number {
    return read48(bytes, at + this.#start + 2)
  }

  #noTask(cause: unknown): RockeryError {
    const message = `A record of the queue ${show(this.#name)} is no task. Run repair.`
    return new RockeryError('CORRUPTION', message, { cause })
  }
}

/** Something that reads a queue's records at once. */
interface Source {
  readonly keys: Keys
  read(key: Buffer): Buffer | undefined
}

export function readTask(source: Source, key: Buffer): StoredTask | undefined {
  const record = source.read(key)
  return record && source.keys.decode(key, record)
}

export function findTask(source: Source, id: string): StoredTask | undefined {
  const { serial, rank } = parseId(id) ?? {}
  if (serial === undefined || rank === undefined) return undefined
  const task = readTask(
    source,
    source.read(source.keys.locator(serial)) ?? source.keys.ready(MAX_PRIORITY - rank, serial),
  )
  return task && idOf(task) === id ? task : undefined
}
