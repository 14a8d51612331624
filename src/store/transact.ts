// Runs a transaction's function until it commits. The addon judges each attempt, and hands out turns after a conflict.
import { Attempt, EXEMPT, NO_TURN } from './attempt.js'
import { RockeryError } from './errors.js'
import type { Handle } from './handle.js'
import { addon } from './native.js'
import type { TransactionOptions } from './options.js'
import { overdue } from './pacing.js'

const ATTEMPTS = 100
/** A turn lasts a few times as long as the first attempt, within these bounds. */
const SHORTEST_TURN = 100
const LONGEST_TURN = 10_000
const LONGEST_PAUSE = 8

type Body<T> = (attempt: Attempt) => T

export async function transact<T>(
  handle: Handle,
  body: Body<T | PromiseLike<T>>,
  options: TransactionOptions,
): Promise<T> {
  const { signal, attempts = ATTEMPTS, sync = handle.sync } = options
  const earlier = handle.writer.applied() ?? overdue(4)
  if (earlier) await earlier
  let took: number | undefined
  for (let count = 1, turn = NO_TURN; ; count++) {
    const attempt = new Attempt(handle, turn)
    const started = Date.now()
    const endTurn = (): void => void (attempt.turn !== NO_TURN && addon.release(handle.id, attempt.turn))
    let isConflict = false
    let nextTurn: Promise<number>
    try {
      signal?.throwIfAborted()
      attempt.check()
      const result = await (signal ? untilAborted(body(attempt), signal) : body(attempt))
      signal?.throwIfAborted()
      if (attempt.prepare()) {
        await handle.writer.commit(handle, attempt.operations, sync || attempt.mustSync, attempt.reads, (error) => {
          isConflict = error?.code === 'CONFLICT'
          // The next in line need not wait for this one's fsync.
          endTurn()
          attempt.conclude(!error)
        })
      }
      return result
    } catch (error) {
      attempt.conclude(false)
      if (!isConflict) throw error
      if (count >= attempts) throw exhausted(attempts)
      // Later attempts may have waited for their own turn to end, as around a nested transaction, so they do not count.
      nextTurn = takeTurn(attempt, (took ??= Date.now() - started), signal)
    } finally {
      endTurn()
      attempt.release()
    }
    turn = await nextTurn
  }
}

export function transactSync<T>(handle: Handle, body: Body<T>, options: TransactionOptions): T {
  const { signal, attempts = ATTEMPTS, sync = handle.sync } = options
  for (let count = 1; ; count++) {
    handle.writer.applySync()
    const attempt = new Attempt(handle, EXEMPT)
    let isConflict = false
    try {
      signal?.throwIfAborted()
      const result = refusePromise(body(attempt))
      signal?.throwIfAborted()
      if (attempt.prepare()) {
        handle.writer.operations.appendAll(attempt.operations)
        handle.writer.commitLastSync(handle, sync || attempt.mustSync, attempt.reads, (error) => {
          isConflict = error?.code === 'CONFLICT'
          attempt.conclude(!error)
        })
      }
      return result
    } catch (error) {
      attempt.conclude(false)
      if (!isConflict) throw error
      if (count >= attempts) throw exhausted(attempts)
    } finally {
      attempt.release()
    }
    // It cannot wait for a turn, which one of this thread's own transactions may hold. A random pause parts the rivals.
    Atomics.wait(
      new Int32Array(new SharedArrayBuffer(4)),
      0,
      0,
      Math.random() * Math.min(2 ** count / 200, LONGEST_PAUSE),
    )
  }
}

function exhausted(attempts: number): RockeryError {
  const message = `The transaction conflicted in all of its ${attempts} attempts. Write only through tx in it, read less, use merge, or raise attempts.`
  return new RockeryError('CONFLICT', message)
}

function refusePromise<T>(result: T): T {
  if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return result
  // The function will go on and meet an ended transaction. This error is the one to report.
  Promise.resolve(result).catch(() => {})
  throw new RockeryError(
    'INVALID_ARGUMENT',
    'The function of txSync returned a promise, and nothing was stored. Use tx.',
  )
}

function untilAborted<T>(result: T | PromiseLike<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    Promise.resolve(result)
      .finally(() => signal.removeEventListener('abort', abort))
      .then(resolve, reject)
  })
}

/** Queues, before it returns, behind the others that have conflicted over what `attempt` read. Gives the turn. */
async function takeTurn({ handle, reads }: Attempt, took: number, signal: AbortSignal | undefined): Promise<number> {
  handle.check()
  signal?.throwIfAborted()
  const length = Math.round(Math.min(SHORTEST_TURN + 3 * Math.max(took, 0), LONGEST_TURN))
  let turn = NO_TURN
  try {
    await handle.waitFor((id) => (turn = addon.queueForTurn(handle.id, id, reads, length)), signal).result
    return turn
  } catch (error) {
    addon.release(handle.id, turn)
    throw error
  }
}
