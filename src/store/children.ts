// Native cursors and snapshots are freed by `close`, with their scope, or when their object is collected.
import type { Scope } from './handle.js'
import { addon } from './native.js'

/** A guess at what an open cursor keeps alive. V8 cannot see it, and would be in no hurry to collect a small object. */
const WEIGHT = 32 << 10
/** V8 is told only of changes this large, so that a short scan pays nothing. */
const STEP = 64

/** What the collector needs to free a child. It must not lead back to the object or its handle. */
export interface Child {
  readonly handle: number
  readonly id: number
  readonly siblings: Set<number> | undefined
}

let alive = 0
let reported = 0

const abandoned = new FinalizationRegistry(free)

export function adopt(owner: object, scope: Scope, id: number): Child {
  const child = { handle: scope.handle.id, id, siblings: scope.cursors?.add(id) }
  abandoned.register(owner, child, child)
  count(1)
  return child
}

export function release(child: Child): void {
  if (abandoned.unregister(child)) free(child)
}

/** Frees the cursors of a scope that has ended. */
export function releaseCursors({ handle, cursors }: Scope): void {
  for (const id of cursors ?? []) addon.release(handle.id, id)
}

function free({ handle, id, siblings }: Child): void {
  siblings?.delete(id)
  addon.release(handle, id)
  count(-1)
}

function count(change: number): void {
  alive += change
  if (Math.abs(alive - reported) < STEP) return
  addon.adjustMemory((alive - reported) * WEIGHT)
  reported = alive
}
