// The bytes that queues keep in RocksDB. docs/queues.md describes them for users; change both together.
import { partOf } from '../../store/bytes.js'
import type { Failure, QueueSettings } from '../task-store.js'

export const FORMAT_VERSION = 1

/** Where a record lies. An active task stays among the ready ones, so a plain task is one put and one delete. */
export type Shelf = 'ready' | 'delayed' | 'dead'
export const SHELVES: readonly Shelf[] = ['ready', 'delayed', 'dead']

export interface StoredTask {
  readonly shelf: Shelf
  /** What sorts the shelf: a position if ready (0 until the write gives it one), else the time it is due or died. */
  order: number
  readonly epoch: number
  readonly serial: number
  readonly priority: number
  readonly addedAt: number
  readonly details: Details | undefined
  readonly payload: Buffer
}

/** What a plain task does without. Fields can be added without a new format version, if it is safe to ignore them. */
export interface Details {
  /** Its own limit, in place of the queue's. */
  readonly attempts?: number
  /** Attempts spent, not counting one that its lane's claim mark stands for. */
  readonly spent?: number
  readonly error?: Failure
  /** The worker of the last attempt, which gets the next one only if no other has room. */
  readonly worker?: string
  /** It lies under the claim mark, yet nobody holds it. */
  readonly returned?: boolean
  /** It was active when the process died, and may have been the cause. */
  readonly suspect?: boolean
}

/** The serial number is unique unless a power loss rolls it back; the epoch, random for each open, covers that. */
export function idOf({ epoch, serial, priority }: StoredTask): string {
  // With the priority, the id spells the key that a plain task has.
  return priority === 0 ? `${epoch}-${serial}` : `${epoch}-${serial}-${rankOf(priority)}`
}

/** Whether the task lies elsewhere than its id spells, and so has a locator. */
export const hasMoved = (task: StoredTask): boolean => task.shelf !== 'ready' || task.order !== task.serial

export const MAX_ORDER = 2 ** 48 - 1
export const MAX_PRIORITY = 0x7fff
export const MIN_PRIORITY = -0x8000
const rankOf = (priority: number): number => MAX_PRIORITY - priority

// Keys of the whole store start with NUL, which no queue's name does.
export const VERSION_KEY = Buffer.from('\0v')
export const CEILING_KEY = Buffer.from('\0n')
export const SETTINGS_RANGE = { gte: Buffer.from('\0q'), lt: Buffer.from('\0r') }
export const nameOfSettings = (key: Buffer): string => key.toString('utf8', SETTINGS_RANGE.gte.length)

/**
 * The keys of one queue. Numbers are big-endian, so that byte order is the order of delivery.
 *
 *     rockery:tasks      name 00 'r' rank:2 position:6   ready or active      rank = 32767 - priority
 *                        name 00 'd' dueAt:6 serial:6    delayed
 *                        name 00 'x' diedAt:6 serial:6   dead
 *                        name 00 'i' serial:6            locator: the key of a task that has moved
 *     rockery:counters   name 00 'c' shelf               how many tasks are on the shelf
 *                        name 00 'm' rank:2              claim mark: the lane is delivered up to this position
 *
 * Each method gives a buffer that its next call overwrites.
 */
export class Keys {
  readonly settings: Buffer
  readonly counts: Readonly<Record<Shelf, Buffer>>
  readonly #start: number
  readonly #ready: Buffer
  readonly #timed: Record<'delayed' | 'dead', Buffer>
  readonly #locator: Buffer
  readonly #mark: Buffer

  constructor(name: string) {
    const key = (tag: string, room = 0) => Buffer.from(`${name}\0${tag}${'\0'.repeat(room)}`)
    this.settings = Buffer.concat([SETTINGS_RANGE.gte, Buffer.from(name)])
    this.counts = { ready: key('cr'), delayed: key('cd'), dead: key('cx') }
    this.#start = Buffer.byteLength(name) + 2
    this.#ready = key('r', 8)
    this.#timed = { delayed: key('d', 12), dead: key('x', 12) }
    this.#locator = key('i', 6)
    this.#mark = key('m', 2)
  }

  of(task: StoredTask): Buffer {
    return task.shelf === 'ready'
      ? this.ready(task.priority, task.order)
      : this.timed(task.shelf, task.order, task.serial)
  }

  ready(priority: number, position: number): Buffer {
    this.#ready.writeUInt16BE(rankOf(priority), this.#start)
    this.#ready.writeUIntBE(position, this.#start + 2, 6)
    return this.#ready
  }

  timed(shelf: 'delayed' | 'dead', time: number, serial: number): Buffer {
    const key = this.#timed[shelf]
    key.writeUIntBE(time, this.#start, 6)
    key.writeUIntBE(serial, this.#start + 6, 6)
    return key
  }

  locator(serial: number): Buffer {
    this.#locator.writeUIntBE(serial, this.#start, 6)
    return this.#locator
  }

  mark(priority: number): Buffer {
    this.#mark.writeUInt16BE(rankOf(priority), this.#start)
    return this.#mark
  }

  orderIn(shelf: Shelf, key: Buffer): number {
    return key.readUIntBE(shelf === 'ready' ? this.#start + 2 : this.#start, 6)
  }
}

//  0         4          10           12          18                22
//  | epoch:4 | serial:6 | priority:2 | addedAt:6 | detailsLength:4 | details, as JSON | payload |
const HEADER_SIZE = 22
const scratch = Buffer.allocUnsafeSlow(16 * 1024)
let lastRecord = scratch.subarray(0, 0)

/** The value of a task. The next call may overwrite it. */
export function encodeTask(task: StoredTask): Buffer {
  const details = task.details ? toJson(task.details) : ''
  const detailsLength = details ? Buffer.byteLength(details) : 0
  const size = HEADER_SIZE + detailsLength + task.payload.length
  if (size <= scratch.length && size !== lastRecord.length) lastRecord = scratch.subarray(0, size)
  const record = size === lastRecord.length ? lastRecord : Buffer.allocUnsafe(size)
  record.writeUInt32BE(task.epoch, 0)
  record.writeUIntBE(task.serial, 4, 6)
  record.writeInt16BE(task.priority, 10)
  record.writeUIntBE(task.addedAt, 12, 6)
  record.writeUInt32BE(detailsLength, 18)
  if (details) record.write(details, HEADER_SIZE)
  record.set(task.payload, HEADER_SIZE + detailsLength)
  return record
}

export function decodeTask(shelf: Shelf, order: number, record: Buffer): StoredTask {
  const payloadStart = HEADER_SIZE + record.readUInt32BE(18)
  return {
    shelf,
    order,
    epoch: record.readUInt32BE(0),
    serial: record.readUIntBE(4, 6),
    priority: record.readInt16BE(10),
    addedAt: record.readUIntBE(12, 6),
    details: payloadStart === HEADER_SIZE ? undefined : fromJson(record.toString('utf8', HEADER_SIZE, payloadStart)),
    payload: partOf(record, payloadStart, record.length),
  }
}

export const encodeSettings = (settings: QueueSettings): string => toJson(settings)
export const decodeSettings = (value: Buffer): QueueSettings => fromJson(value.toString())

// JSON writes Infinity as null, and nothing else here is null.
const toJson = (value: Details | QueueSettings): string => JSON.stringify(value)
const fromJson = <T>(text: string): T => JSON.parse(text, (_, value: unknown) => value ?? Infinity) as T

const counter = Buffer.alloc(8)

/** A little-endian 64-bit integer, as the `add` merge takes it. The next call overwrites it. */
export function encodeCounter(value: number): Buffer {
  counter.writeUInt32LE(value >>> 0, 0)
  counter.writeInt32LE(Math.floor(value / 2 ** 32), 4)
  return counter
}

export const decodeCounter = (value: Buffer | undefined): number => (value ? Number(value.readBigInt64LE()) : 0)
