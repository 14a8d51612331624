// Runs of packed rows from a native cursor.
//
//   rows = (keyLength:u32le  valueLength:u32le  key  value)*  ended:u8
import { AFTER, BLOCKING, INLINE, NO_VALUES, REVERSE, WOULD_BLOCK } from './addon.js'
import { copyOf, EMPTY, scratch, shared } from './bytes.js'
import { adopt, type Child, release } from './children.js'
import type { FamilyInfo, Scope } from './handle.js'
import { addon, fromAddon, job } from './native.js'
import { type Span, writeSpan } from './range.js'

export const ROW_HEADER = 8

/** Where a fetch begins: at `key` or else the next, after `key`, or without one at the edge of the range. */
export interface Start {
  readonly key: Buffer | undefined
  readonly after: boolean
}

export interface Rows {
  /** Nobody else's, so entries may point into it. */
  readonly bytes: Buffer
  readonly end: number
  /** Where the next run starts, unless the range has ended. */
  readonly next: Start | undefined
}

export const rowsFrom = (next: Start | undefined): Rows => ({ bytes: EMPTY, end: 0, next })

export function readLength(bytes: Buffer, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)
}

/** Lays a transaction's own writes over the rows that were fetched from `start`. */
export type Overlay = (rows: Rows, start: Start) => Rows

/** A native cursor. Each fetch says where it starts, so the result of one may be thrown away. */
export class RowSource {
  readonly #child: Child

  constructor(
    readonly scope: Scope,
    family: FamilyInfo,
    span: Span,
    reverse: boolean,
    values: boolean,
    readonly overlay?: Overlay,
  ) {
    const view = scope.view()
    const flags = (reverse ? REVERSE : 0) | (values ? 0 : NO_VALUES)
    try {
      const id = addon.cursor(scope.handle.id, family.id, view, span.lower.length, writeSpan(scratch, span), flags)
      this.#child = adopt(this, scope, id)
    } catch (error) {
      throw fromAddon(error)
    }
  }

  /** Unless it may block, gives nothing where the rows are not in memory. */
  fetch(start: Start, count: number, mayBlock: boolean): Rows | undefined {
    const flags = (mayBlock ? BLOCKING : INLINE) | (start.after ? AFTER : 0)
    let found
    try {
      found = addon.fetch(this.#child.handle, this.#child.id, writeStart(start), count, flags)
    } catch (error) {
      throw fromAddon(error)
    }
    if (found === WOULD_BLOCK) return undefined
    return this.#rows(typeof found === 'number' ? copyOf(scratch, 0, found) : shared(found), start)
  }

  async fetchLater(start: Start, count: number): Promise<Rows> {
    const { handle, id } = this.#child
    const flags = start.after ? AFTER : 0
    const bytes = await job<Buffer>(this, (number) =>
      addon.fetchLater(handle, number, id, writeStart(start), count, flags),
    )
    return this.#rows(shared(bytes), start)
  }

  close(): void {
    release(this.#child)
  }

  #rows(bytes: Buffer, start: Start): Rows {
    const end = bytes.length - 1
    const rows = { bytes, end, next: bytes[end] === 1 ? undefined : { key: lastKey(bytes, end), after: true } }
    return this.overlay ? this.overlay(rows, start) : rows
  }
}

function writeStart({ key }: Start): number {
  if (!key) return -1
  // Another program may have written a key that is past our limit. The addon refuses its length.
  if (key.length <= scratch.length) scratch.set(key)
  return key.length
}

/** A copy, since the caller may change the entry's own. */
function lastKey(bytes: Buffer, end: number): Buffer {
  let last = 0
  for (let at = 0; at < end; at += ROW_HEADER + readLength(bytes, at) + readLength(bytes, at + 4)) last = at
  return copyOf(bytes, last + ROW_HEADER, last + ROW_HEADER + readLength(bytes, last))
}
