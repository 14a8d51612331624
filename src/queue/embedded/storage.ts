// The reserved families of one database, and the sequence that numbers the tasks of all its queues.
import { randomInt } from 'node:crypto'
import { show } from '../../store/arguments.js'
import type { Database } from '../../store/database.js'
import { RockeryError } from '../../store/errors.js'
import type { Family } from '../../store/family.js'
import { reservedFamily } from '../../store/internal.js'
import type { Clock } from '../clock.js'
import { CEILING_KEY, decodeCounter, FORMAT_VERSION, type StoredTask, VERSION_KEY } from './format.js'
import type { Keys, Stretch } from './keys.js'

/** The reserved families, as one handle of the database has them. */
export interface Handle {
  readonly db: Database<unknown, unknown>
  readonly tasks: Family
  readonly counters: Family
}

/** A scan that steps over this many deleted tasks in a memtable has it flushed. */
const TASKS_FAMILY = { rocksdb: { memtable_op_scan_flush_trigger: 10_000 } }

export function checkFormat(db: Handle['db'], version: string): void {
  if (version !== String(FORMAT_VERSION)) {
    throw new RockeryError(
      'UNSUPPORTED',
      `The queues in ${db.path} have format ${show(version)}, and this version of rockery reads format ` +
        `${FORMAT_VERSION}. Upgrade rockery.`,
    )
  }
}

export async function openHandle(db: Database<unknown, unknown>): Promise<Handle> {
  const tasks = await reservedFamily(db, 'rockery:tasks', TASKS_FAMILY)
  const version = (await tasks.get(VERSION_KEY))?.toString()
  if (version === undefined) await tasks.put(VERSION_KEY, String(FORMAT_VERSION))
  else checkFormat(db, version)
  return { db, tasks, counters: await reservedFamily(db, 'rockery:counters', { merge: 'add' }) }
}

/** Numbers are reserved this many at a time, so that few writes have to store the sequence. */
const RESERVATION = 100_000

/** A read ends once it has this many bytes of tasks. It looks after each step, of this many tasks. */
const READ_SIZE = 1024 * 1024
const READ_STEP = 16

export class Storage {
  readonly clock: Clock
  readonly epoch = randomInt(1e8, 1e9)
  /** One for each messaging that is open on the database. Any of them will do for the work in the background. */
  readonly handles: Handle[]
  /** The last number given out, as a serial number or a position. */
  sequence: number
  /** No stored number is above this, and the next open goes on from it. */
  ceiling: number
  closed = false

  private constructor(handle: Handle, clock: Clock, ceiling: number) {
    this.handles = [handle]
    this.clock = clock
    this.sequence = this.ceiling = ceiling
  }

  static async open(handle: Handle, clock: Clock): Promise<Storage> {
    return new Storage(handle, clock, decodeCounter(await handle.counters.get(CEILING_KEY)))
  }

  get handle(): Handle {
    return this.handles[0]
  }

  /** The ceiling that a write must store, if the sequence has passed the stored one. */
  neededCeiling(): number | undefined {
    return this.sequence > this.ceiling ? this.sequence + RESERVATION : undefined
  }

  /** The first tasks of a stretch: at most `limit`, and fewer if they are large. None means there are none. */
  async read(keys: Keys, { gte, lte }: Stretch, limit: number): Promise<StoredTask[]> {
    const tasks: StoredTask[] = []
    const cursor = this.handle.tasks.iterator({ gte, lte, limit })
    try {
      for (let size = 0; size < READ_SIZE && tasks.length < limit;) {
        const entries = await cursor.nextMany(READ_STEP)
        for (const { key, value } of entries) {
          tasks.push(keys.decode(key, value))
          size += value.length
        }
        if (entries.length < READ_STEP) break
      }
    } finally {
      cursor.close()
    }
    return tasks
  }
}
