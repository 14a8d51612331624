// What Rockery aims for.

/** @typedef {{ workload: string, contender: string, atLeast: number, except?: string }} Target */

/** lmdb reads straight from a mapped B-tree, which no log-structured store matches. */
const NEAR_LMDB = ['get', 'multi-get', 'prefix', 'transaction', 'put-fsync', 'ycsb-a', 'ycsb-b', 'ycsb-c']

/** Our median rate over that of the best peer, leaving out `except`. @type {Target[]} */
export const rateTargets = [
  { workload: 'put', contender: 'rockery', atLeast: 1.2 },
  { workload: 'put-concurrent', contender: 'rockery', atLeast: 3.5 },
  { workload: 'batch', contender: 'rockery', atLeast: 1.5 },
  { workload: 'scan', contender: 'rockery', atLeast: 2.5 },
  { workload: 'get-hot', contender: 'rockery', atLeast: 2 },
  ...NEAR_LMDB.map((workload) => ({ workload, contender: 'rockery', atLeast: 1, except: 'lmdb' })),
  { workload: 'get-cold', contender: 'rockery', atLeast: 1, except: 'lmdb' },

  { workload: 'add', contender: 'rockery', atLeast: 5 },
  { workload: 'add-many', contender: 'rockery', atLeast: 2.5 },
  { workload: 'drain', contender: 'rockery', atLeast: 20 },
  // No peer fsyncs each commit.
  { workload: 'drain', contender: 'rockery-fsync', atLeast: 4 },
]

/** Our rate over that of RocksDB driven from Rust alone. */
export const baselineTarget = { workloads: ['put', 'put-concurrent', 'batch'], atLeast: 0.7 }

/** Milliseconds at p99, in the workloads named `loop-`. */
export const LOOP_DELAY_UNDER = 10

/** Our peak memory is to be no more than this peer's. */
export const MEMORY_RIVAL = 'rocksdb-js'

/** Thousand operations a second with values of 1 kB, as rocker's authors measured them on their own hardware. */
export const ROCKER = { writes: '15-20', reads: '120' }
