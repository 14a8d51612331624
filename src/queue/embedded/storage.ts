// The reserved families of one database, and the sequence that numbers the tasks of all its queues.
import { randomInt } from 'node:crypto'
import { show } from '../../store/arguments.js'
import type { Database } from '../../store/database.js'
import { RockeryError } from '../../store/errors.js'
import type { Family } from '../../store/family.js'
import { reservedFamily } from '../../store/internal.js'
import { spanOf } from '../../store/range.js'
import { type Rows, RowSource } from '../../store/rows.js'
import type { Clock } from '../clock.js'
import { CEILING_KEY, decodeCounter, FORMAT_VERSION, type StoredTask, VERSION_KEY } from './format.js'
import type { Keys, Stretch } from './keys.js'

/** The reserved families, as one handle of the database has them. */
export interface Handle {
  readonly db: Database<unknown, unknown>
  readonly tasks: Family
  readonly counters: Family
}

/** Queues write far more than they look up, and a memtable's filter costs each write a cache miss. */
const UNFILTERED = { memtable_whole_key_filtering: false, memtable_prefix_bloom_size_ratio: 0 }
/** A scan that steps over this many deleted tasks in a memtable has it flushed. */
const TASKS_FAMILY = { rocksdb: { ...UNFILTERED, memtable_op_scan_flush_trigger: 10_000 } }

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
  const counters = await reservedFamily(db, 'rockery:counters', { merge: 'add', rocksdb: UNFILTERED })
  return { db, tasks, counters }
}

/** Numbers are reserved this many at a time, so that few writes have to store the sequence. */
const RESERVATION = 100_000

/** A read ends once it has this many bytes of tasks. It looks after each step, of this many tasks. */
const READ_SIZE = 1024 * 1024
const READ_STEP = 16

/** A fetch of this many tasks is worth the hop to a thread even if they are in memory. */
const LONG_FETCH = 256

export class Storage {
  readonly clock: Clock
  readonly epoch = randomInt(1e8, 1e9)
  /** One for each messaging that is open on the database. Any of them will do for the work in the background. */
  readonly handles: Handle[]
  /** The last number given out, as a serial number or a position. */
  sequence: number
  /** No stored number is above this, and the next open goes on from it. */
  ceiling: number
  /** How many fetches are on other threads. */
  fetching = 0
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

  /** The first rows of a stretch: at most `limit`, and about 64 KiB. None means there are none. */
  async fetch({ gte, lte }: Stretch, limit: number): Promise<Rows> {
    const { scope, table } = this.handle.tasks
    scope.check()
    const source = new RowSource(scope, table.info, spanOf(table, { gte, lte }), false, true)
    const start = { key: undefined, after: false }
    this.fetching++
    try {
      return (limit < LONG_FETCH && source.fetch(start, limit, false)) || (await source.fetchLater(start, limit))
    } finally {
      this.fetching--
      source.close()
    }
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
