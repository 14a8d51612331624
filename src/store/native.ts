// This thread's line to the addon: jobs that finish on other threads, and their errors.
import { type Addon, loadAddon, type Reply } from './addon.js'
import { scratch } from './bytes.js'
import { type ErrorCode, messageOf, RockeryError } from './errors.js'

/** Set by `connect`, which every way to a handle calls first. */
export let addon: Addon
let context = -1

interface Job {
  resolve(reply: Reply): void
  reject(error: unknown): void
  /** Kept from the garbage collector until the job is done. */
  owner: unknown
  onProgress: ((done: number) => void) | undefined
}

const jobs = new Map<number, Job>()
let lastJob = 0

/** Loads the addon at first use, so that a program which never opens a database needs none. Gives the context. */
export function connect(): number {
  if (context < 0) {
    addon = loadAddon()
    context = addon.createContext(scratch, finishJob)
  }
  return context
}

/** Starts native work. The process stays alive until it is done. `start` is given the job's number. */
export function job<T extends Reply = undefined>(
  owner: unknown,
  start: (job: number) => void,
  onProgress?: (done: number) => void,
): Promise<NoInfer<T>> {
  return new Promise((resolve, reject) => {
    lastJob = (lastJob % (2 ** 30 - 1)) + 1
    try {
      start(lastJob)
    } catch (error) {
      return reject(fromAddon(error))
    }
    if (jobs.size === 0) addon.keepAlive(context, true)
    jobs.set(lastJob, { resolve: resolve as Job['resolve'], reject, owner, onProgress })
  })
}

/** Stops waiting for a job that may never finish, and rejects its promise. */
export function abandonJob(id: number, reason: unknown): void {
  takeJob(id)?.reject(reason)
}

function finishJob(id: number, error: string | null, reply: Reply | number): void {
  if (typeof reply === 'number') return jobs.get(id)?.onProgress?.(reply / 1000)
  const finished = takeJob(id)
  if (error === null) finished?.resolve(reply)
  else finished?.reject(toError(JSON.parse(error)))
}

function takeJob(id: number): Job | undefined {
  const found = jobs.get(id)
  if (jobs.delete(id) && jobs.size === 0) addon.keepAlive(context, false)
  return found
}

/** An error as the addon reports it. */
export interface Failure {
  code: ErrorCode
  message: string
}

export function toError({ code, message }: Failure): RockeryError {
  return new RockeryError(code, message)
}

/** Gives its code to whatever a call of the addon threw. */
export function fromAddon(thrown: unknown): RockeryError {
  if (thrown instanceof RockeryError) return thrown
  const message = messageOf(thrown)
  return message.startsWith('{"code"')
    ? toError(JSON.parse(message))
    : new RockeryError('IO', message, { cause: thrown })
}

/** Calls the addon. Hot paths write the `try` out instead. */
export function native<T>(call: () => T): T {
  try {
    return call()
  } catch (error) {
    throw fromAddon(error)
  }
}
