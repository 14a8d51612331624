import type { Handle } from './handle.js'
import { addon, native } from './native.js'
import { RESERVED } from './options.js'

/** Figures of one column family. Sizes are bytes. */
export interface FamilyStats {
  /** The family's name. */
  name: string
  /** An estimate, which counts an overwritten or expired key until a compaction has dropped it. */
  keys: number
  /** Its table and blob files. */
  diskSize: number
  /** Its writes that are still in memory, and in the log. */
  memtableSize: number
  /** What compaction has yet to rewrite. Writes slow down when it falls far behind. */
  pendingCompactionSize: number
}

/** Figures of a database. Sizes are bytes. */
export interface Stats {
  /** The same as `latestSequenceNumber`. */
  sequence: number
  /** The table and blob files of all families, the queues' included. */
  diskSize: number
  /** The memtables of all families, the queues' included. */
  memtableSize: number
  /** The budget of the read caches. */
  cacheSize: number
  /** How much of that is in use. */
  cacheUsed: number
  /** How many values and blocks have been found in those caches, since the database was opened. */
  cacheHits: number
  /** How many blocks reads have had to bring into them. The system's page cache may still have spared the disk. */
  cacheMisses: number
  /** For how many milliseconds writes have been held back, since the database was opened. */
  stallTime: number
  /** Whether RocksDB is holding writes back until flushes or compactions catch up. */
  writes: 'normal' | 'slowed' | 'stopped'
  /** The flushes that are running now. */
  runningFlushes: number
  /** The compactions that are running now. */
  runningCompactions: number
  /** How many flushes and compactions have failed since the database was opened. */
  backgroundErrors: number
  /** Each family, `default` first. */
  families: FamilyStats[]
}

export function readStats(handle: Handle): Stats {
  handle.check()
  const { families, ...rest }: Stats = JSON.parse(native(() => addon.stats(handle.id)))
  const total = (figure: 'diskSize' | 'memtableSize'): number =>
    families.reduce((sum, family) => sum + family[figure], 0)
  return {
    ...rest,
    sequence: addon.latestSequence(handle.id),
    cacheHits: rest.cacheHits + (handle.hot?.hits ?? 0),
    diskSize: total('diskSize'),
    memtableSize: total('memtableSize'),
    families: families.filter(({ name }) => !name.startsWith(RESERVED)),
  }
}
