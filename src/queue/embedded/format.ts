// The bytes that queues keep in RocksDB. docs/queue-format.md describes them for users; change both together.
import { partOf } from '../../store/bytes.js'
import type { Carrier } from '../carrier.js'
import type { Timing } from '../options.js'
import type { Failure } from '../reports.js'
import type { NewTask, QueueSettings } from '../task-store.js'
import { read16, read32, read48, write16, write32, write48 } from './numbers.js'

export const FORMAT_VERSION = 1

/** Where a record lies. An active task stays among the ready ones, so a plain task is one put and one delete. */
export type Shelf = 'ready' | TimedShelf
export type TimedShelf = 'behind' | 'delayed' | 'dead' | 'done'

export type Count = 'ready' | 'delayed' | 'dead'
export const COUNTS: readonly Count[] = ['ready', 'delayed', 'dead']
export const COUNT_OF: Partial<Record<Shelf, Count>> = {
  ready: 'ready',
  behind: 'ready',
  delayed: 'delayed',
  dead: 'dead',
}

export interface StoredTask {
  readonly shelf: Shelf
  /** What sorts the shelf: a position if ready (0 until the write gives it one), else a time, or 0 if behind. */
  order: number
  readonly epoch: number
  readonly serial: number
  readonly priority: number
  readonly addedAt: number
  readonly details: Details | undefined
  readonly payload: Buffer
  /** For a copy that waits in memory: the ledger's revision when it was read. */
  seenAt?: number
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
  readonly group?: string
  /** Its place behind the head of its group, unless it is the head. */
  readonly place?: number
  readonly key?: string
  /** For a task that waits beside a key: when it is due. */
  readonly dueAt?: number
  /** MessagePack, in base64. */
  readonly progress?: string
  readonly finishedAt?: number
  /** How many bytes at the end of a done task's payload are its result. */
  readonly resultSize?: number
  /** The trace context of the add whose data it has. */
  readonly carrier?: Carrier
}

export function amended(task: StoredTask, details: Details): StoredTask {
  return { ...task, details: { ...task.details, ...details } }
}

export const isLinked = ({ details }: StoredTask): boolean =>
  details !== undefined && (details.group ?? details.key) !== undefined

let lastEpoch = 0
let idPrefix = '0-'

/** The serial number is unique unless a power loss rolls it back; the epoch, random for each open, covers that. */
export function idOf({ epoch, serial, priority }: StoredTask): string {
  if (epoch !== lastEpoch) idPrefix = `${(lastEpoch = epoch)}-`
  // With the priority, the id spells the key that a plain task has.
  return priority === 0 ? idPrefix + serial : `${idPrefix}${serial}-${rankOf(priority)}`
}

export function parseId(id: string): { serial: number; rank: number } | undefined {
  const parts = /^\d+-(\d{1,15})(?:-(\d{1,5}))?$/.exec(id)
  const [serial, rank] = [Number(parts?.[1]), Number(parts?.[2] ?? rankOf(0))]
  return serial <= MAX_ORDER && rank <= rankOf(MIN_PRIORITY) ? { serial, rank } : undefined
}

/** Whether the task lies elsewhere than its id spells, and so has a locator. */
export const hasMoved = (task: StoredTask): boolean => task.shelf !== 'ready' || task.order !== task.serial

export const MAX_ORDER = 2 ** 48 - 1
export const MAX_PRIORITY = 0x7fff
export const MIN_PRIORITY = -0x8000
export const rankOf = (priority: number): number => MAX_PRIORITY - priority

// Keys of the whole store start with NUL, which no queue's name does.
export const VERSION_KEY = Buffer.from('\0v')
export const CEILING_KEY = Buffer.from('\0n')
export const SETTINGS_RANGE = { gte: Buffer.from('\0q'), lt: Buffer.from('\0r') }
export const nameOfSettings = (key: Buffer): string => key.toString('utf8', SETTINGS_RANGE.gte.length)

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
  write32(record, 0, task.epoch)
  write48(record, 4, task.serial)
  write16(record, 10, task.priority)
  write48(record, 12, task.addedAt)
  write32(record, 18, detailsLength)
  if (details) record.write(details, HEADER_SIZE)
  record.set(task.payload, HEADER_SIZE + detailsLength)
  return record
}

export function decodeTask(shelf: Shelf, order: number, bytes: Buffer, start = 0, end = bytes.length): StoredTask {
  const detailsStart = start + HEADER_SIZE
  const payloadStart = detailsStart + read32(bytes, start + 18)
  if (payloadStart > end) throw new RangeError('The record is cut short.')
  return {
    shelf,
    order,
    epoch: read32(bytes, start),
    serial: read48(bytes, start + 4),
    priority: (read16(bytes, start + 10) << 16) >> 16,
    addedAt: read48(bytes, start + 12),
    details: payloadStart === detailsStart ? undefined : fromJson(bytes.toString('utf8', detailsStart, payloadStart)),
    payload: partOf(bytes, payloadStart, end),
    seenAt: undefined,
  }
}

export interface Schedule {
  readonly timing: Timing
  readonly nextAt: number
  readonly task: NewTask
}

/** JSON, a line feed, and the payload. */
export function encodeSchedule({ task: { payload, ...task }, ...rest }: Schedule): Buffer {
  return Buffer.concat([Buffer.from(`${toJson({ ...rest, task })}\n`), payload])
}

export function decodeSchedule(record: Buffer): Schedule {
  const end = record.indexOf('\n')
  const schedule = fromJson<Schedule>(record.toString('utf8', 0, end))
  return { ...schedule, task: { ...schedule.task, payload: record.subarray(end + 1) } }
}

export const encodeSettings = (settings: QueueSettings): string => toJson(settings)
export const decodeSettings = (value: Buffer): QueueSettings => fromJson(value.toString())

// JSON writes Infinity as null, and nothing else here is null.
const toJson = (value: object): string => JSON.stringify(value)
const fromJson = <T>(text: string): T =>
  JSON.parse(text, text.includes(':null') ? (_, value: unknown) => value ?? Infinity : undefined) as T

const counter = Buffer.alloc(8)
const counterView = new DataView(counter.buffer, counter.byteOffset, 8)

/** A little-endian 64-bit integer, as the `add` merge takes it. The next call overwrites it. */
export function encodeCounter(value: number): Buffer {
  counterView.setUint32(0, value >>> 0, true)
  counterView.setInt32(4, Math.floor(value / 2 ** 32), true)
  return counter
}

export const decodeCounter = (value: Buffer | undefined): number => (value ? Number(value.readBigInt64LE()) : 0)
