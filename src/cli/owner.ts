// Reaches a database through the process that has it open, or else by opening it.
import { setTimeout } from 'node:timers/promises'
import { binary, type Database, openMessaging, type Queue, RockeryError } from '../../index.js'
import { Messaging } from '../messaging.js'
import { hasCode } from '../store/errors.js'
import { reading, writing } from './databases.js'

/** An owner that is starting, or another command, holds the lock for a moment before it listens. */
const PATIENCE = 1000
const PAUSE = 50

interface Ways<T> {
  throughOwner(messaging: Messaging): Promise<T>
  /** Must fail with `LOCKED`, having done nothing, if another process has the database open. */
  alone(): Promise<T>
  /** What else the user can do if that process shares no socket. */
  advice?: string
}

export async function reach<T>(path: string, { throughOwner, alone, advice = '' }: Ways<T>): Promise<T> {
  for (const deadline = performance.now() + PATIENCE; ; await setTimeout(PAUSE)) {
    const owner = await openMessaging({ connect: path }).catch((error: unknown) => {
      if (hasCode(error, 'UNAVAILABLE')) return error
      throw error
    })
    if (!(owner instanceof RockeryError)) return throughOwner(owner).finally(() => owner.close())
    try {
      return await alone()
    } catch (cause) {
      if (!hasCode(cause, 'LOCKED')) throw cause
      if (performance.now() < deadline) continue
      const { code } = (owner.cause ?? {}) as NodeJS.ErrnoException
      const message =
        code === 'ENOENT' || code === 'ECONNREFUSED'
          ? `Another process has ${path} open and shares no socket. Stop it and try again, or have it call ` +
            `openMessaging({ db }) without share: false.`
          : `${owner.message} Another process has the database open: see that it responds, and run this as its user.`
      throw new RockeryError('LOCKED', `${message} ${advice}`.trim(), { cause })
    }
  }
}

/** The totals count the queues' families and the list does not, and those are never empty. */
export function hasQueues(db: Database): boolean {
  const { diskSize, memtableSize, families } = db.stats()
  return diskSize + memtableSize > families.reduce((sum, family) => sum + family.diskSize + family.memtableSize, 0)
}

function owning<T>(path: string, create: boolean, use: (messaging: Messaging) => Promise<T>): Promise<T> {
  return writing(path, { create }, async (db) => use(await openMessaging({ db })))
}

/** Runs `use` on the queues, and makes the database if it is missing. */
export function creatingQueues<T>(path: string, use: (messaging: Messaging) => Promise<T>): Promise<T> {
  return reach(path, { throughOwner: use, alone: () => owning(path, true, use) })
}

/** Runs `use` on the queues. Opening them would add their families, so a database without any gives `undefined`. */
export function existingQueues<T>(path: string, use: (messaging: Messaging) => Promise<T>): Promise<T | undefined> {
  const alone = async (): Promise<T | undefined> =>
    (await reading(path, async (db) => hasQueues(db))) ? owning(path, false, use) : undefined
  return reach(path, { throughOwner: use, alone })
}

/** Runs `use` on a queue that exists, with its data as bytes. */
export async function existingQueue(
  path: string,
  name: string,
  use: (queue: Queue<Buffer>) => Promise<void>,
): Promise<void> {
  const names = await existingQueues(path, async (messaging) => {
    const found = await messaging.queues()
    if (found.includes(name)) await use(Messaging.listedQueue<Buffer>(messaging, name, binary))
    return found
  })
  if (names?.includes(name)) return
  const others = names?.length
    ? `It has: ${names.slice(0, 20).join(', ')}${names.length > 20 ? ', …' : '.'}`
    : 'It has no queues.'
  throw new RockeryError('NOT_FOUND', `There is no queue "${name}" in ${path}. ${others}`)
}
