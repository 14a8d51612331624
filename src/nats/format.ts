// How a queue lies in JetStream: one work-queue stream, which forgets a message when it is acked.
//
//     NAMESPACE.queue.NAME.LANE.ID.KEY
//
//     LANE   high, normal, low    ready and active tasks, by the sign of their priority; workers pull from these
//            delayed              the server copies each to its lane when it is due
//            dead
//            settings, schedule   records of the queue, with a schedule's name for ID
//     ID     the task's, if it may have to be found; otherwise _
//     KEY    a hash of its de-duplication key, while it holds that; otherwise _
//
// The body is the payload, and the headers say the rest. docs/nats.md describes it for users; change both together.
import { createHash, randomBytes } from 'node:crypto'
import type { MsgHdrs } from '@nats-io/transport-node'
import { word } from '../exchange/subjects.js'
import type { Carrier } from '../queue/carrier.js'
import type { Failure } from '../queue/reports.js'
import { carrierIn } from './carrier.js'
import type { Headers } from './client.js'

export const FORMAT_VERSION = 1
export const BANDS = ['high', 'normal', 'low'] as const
export const LANES = [...BANDS, 'delayed', 'dead'] as const
export type Band = (typeof BANDS)[number]
export type Lane = (typeof LANES)[number]

/** The server's nanoseconds overflow in 2262, and it would take a later time for one that has passed. */
const LAST_TIME = Date.UTC(2260, 0, 1)

export interface NatsTask extends Details {
  readonly id: string
  readonly addedAt: number
  readonly payload: Buffer
  readonly carrier?: Carrier
}

/** What a plain task does without. */
interface Details {
  readonly priority?: number
  readonly attempts?: number
  /** Attempts spent before this message was stored. */
  readonly spent?: number
  readonly key?: string
  /** When it is due, or when it died. */
  readonly time?: number
  readonly error?: Failure
  /** Where `run` waits for its end. */
  readonly reply?: string
}

export interface Envelope {
  readonly subject: string
  readonly headers: Headers
  readonly body: Buffer
  /** More headers, as far as there is room. */
  readonly carrier?: Carrier
}

const hash = (text: string, length: number): string => createHash('sha256').update(text).digest('hex').slice(0, length)

const EPOCH = randomBytes(9).toString('base64url')
let serial = 0
export const newId = (): string => `${EPOCH}-${++serial}`

export class Subjects {
  readonly stream: string
  readonly #prefix: string

  constructor(namespace: string, name: string) {
    // The hash keeps apart the names that look alike here, or to a file system that ignores case.
    this.stream = `${namespace}_${name.replace(/[^\w-]/g, '_').slice(0, 60)}_${hash(`${namespace}.${name}`, 12)}`
    this.#prefix = `${namespace}.queue.${word(name)}`
  }

  of(lane: string, id = '_', key = '_'): string {
    return `${this.#prefix}.${lane}.${id}.${key}`
  }

  lane(lane: string): string {
    return this.of(lane, '*', '*')
  }

  get all(): string {
    return `${this.#prefix}.>`
  }

  holderOf(key: string): string {
    return this.of('*', '*', hash(key, 32))
  }

  /** The message that stores a task. `messageId` is what the stream knows a repeat by. */
  envelope(task: NatsTask, state: 'ready' | 'delayed' | 'dead', messageId: string): Envelope {
    const { id, addedAt, payload, carrier, ...details } = task
    const key = task.key === undefined || state === 'dead' ? '_' : hash(task.key, 32)
    const band = !task.priority ? 'normal' : task.priority > 0 ? 'high' : 'low'
    const ready = this.of(band, task.reply ? id : '_', key)
    const text = JSON.stringify(details)
    const headers = {
      'Nats-Msg-Id': messageId,
      'Rockery-Task':
        text === '{}' ? `${id} ${addedAt}` : `${id} ${addedAt} ${Buffer.from(text).toString('base64url')}`,
      ...(state === 'delayed' && {
        'Nats-Schedule': `@at ${new Date(Math.min(task.time ?? 0, LAST_TIME)).toISOString()}`,
        'Nats-Schedule-Target': ready,
      }),
    }
    return { subject: state === 'ready' ? ready : this.of(state, id, key), headers, body: payload, carrier }
  }
}

/** A message's place in the stream, and when it was stored. */
export interface Origin {
  readonly seq: number
  readonly storedAt: number
}

export function decodeTask(headers: MsgHdrs | undefined, payload: Buffer, origin: Origin): NatsTask {
  const task = decodeDetails(headers, payload, origin)
  const carrier = carrierIn(headers)
  return carrier ? { ...task, carrier } : task
}

/** A message without our header, as a plain client sends, is a plain task that is named by its place in the stream. */
function decodeDetails(headers: MsgHdrs | undefined, payload: Buffer, origin: Origin): NatsTask {
  const [id, addedAt, details] = (headers?.get('Rockery-Task') ?? '').split(' ')
  if (!/^[\w-]{1,64}$/.test(id)) return { id: `${origin.storedAt}-${origin.seq}`, addedAt: origin.storedAt, payload }
  if (!details) return { id, addedAt: Number(addedAt), payload }
  try {
    // JSON writes Infinity as null.
    const rest = JSON.parse(Buffer.from(details, 'base64url').toString(), (_, value) => value ?? Infinity)
    return { ...rest, id, addedAt: Number(addedAt), payload }
  } catch {
    return { id, addedAt: origin.storedAt, payload }
  }
}

/** The most bytes that a character takes in the header: 6 as JSON, and a third more as base64. */
const WIDEST_CHARACTER = 8

/** Short enough for a header, beside the longest key. The stack takes no more than `spare` bytes beyond that. */
export function brief({ message, name, code, stack }: Failure, spare: number): Failure {
  const frames = stack?.slice(0, Math.max(0, spare / WIDEST_CHARACTER)).toWellFormed()
  return {
    message: message.slice(0, 500).toWellFormed(),
    ...(name && { name: name.slice(0, 50) }),
    ...(code && { code: code.slice(0, 50) }),
    ...(frames && { stack: frames }),
  }
}
