// Level's ranges and iterators, on a cursor.
import type { AbstractSnapshot } from 'abstract-level'
import type { Cursor, Reader } from '../../index.js'
import { AbstractIterator } from './peer.js'

/** A range as abstract-level hands it over: encoded, and with -1 for no limit. */
export interface LevelRange {
  gt?: Buffer
  gte?: Buffer
  lt?: Buffer
  lte?: Buffer
  reverse: boolean
  limit: number
  values?: boolean
  signal?: AbortSignal
  snapshot?: AbstractSnapshot
}

/** The keys from `gte`, included, to `lt`, excluded. */
interface Span {
  gte: Buffer
  lt: Buffer | undefined
}

type Pair = [key: Buffer, value: Buffer | undefined]

const justAfter = (key: Buffer): Buffer => Buffer.concat([key], key.length + 1)

/** In Level, `gte` overrides `gt` and `lte` overrides `lt`. */
export function spanOf({ gt, gte, lt, lte }: LevelRange): Span {
  return { gte: gte ?? (gt ? justAfter(gt) : Buffer.alloc(0)), lt: lte ? justAfter(lte) : lt }
}

export function cursorOf(reader: Reader, range: LevelRange): Cursor<Buffer, Buffer | undefined> {
  const { reverse, limit, values } = range
  return reader.iterator({ ...spanOf(range), reverse, limit: limit < 0 ? Infinity : limit, values })
}

export class LevelIterator<Owner> extends AbstractIterator<Owner, Buffer, Buffer> {
  readonly #reader: Reader
  readonly #range: LevelRange
  #started: Cursor<Buffer, Buffer | undefined> | undefined
  /** After a seek outside the range Level gives nothing, where a cursor would go on from the nearest bound. */
  #isOutside = false

  constructor(owner: Owner, reader: Reader, range: LevelRange) {
    // Level reports a closed snapshot at the first read, and an open one keeps the moment until then.
    const cursor = range.snapshot ? undefined : cursorOf(reader, range)
    super(owner, range)
    this.#reader = reader
    this.#range = range
    this.#started = cursor
  }

  get #cursor(): Cursor<Buffer, Buffer | undefined> {
    return (this.#started ??= cursorOf(this.#reader, this.#range))
  }

  async _next(): Promise<Pair | undefined> {
    const entry = this.#isOutside ? undefined : await this.#cursor.next()
    this.#checkSignal()
    return entry && [entry.key, entry.value]
  }

  async _nextv(size: number): Promise<Pair[]> {
    const entries = this.#isOutside ? [] : await this.#cursor.nextMany(size)
    this.#checkSignal()
    return entries.map(({ key, value }) => [key, value])
  }

  _seek(target: Buffer): void {
    const { gte, lt } = spanOf(this.#range)
    this.#cursor.seek(target)
    this.#isOutside = Buffer.compare(target, gte) < 0 || (lt !== undefined && Buffer.compare(target, lt) >= 0)
  }

  async _close(): Promise<void> {
    this.#started?.close()
  }

  #checkSignal(): void {
    if (!this.#range.signal?.aborted) return
    const error = new Error('Operation has been aborted', { cause: this.#range.signal.reason })
    throw Object.assign(error, { name: 'AbortError', code: 'LEVEL_ABORTED' })
  }
}
