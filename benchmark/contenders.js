// Who runs. To add a contender, write its adapter and list it here.
import { compileSqlite, installRocksdbJsBinary } from './peers.js'
import { startNats, startOwner, startRedis } from './servers.js'

/** @type {import('./types.js').Contender[]} */
export const contenders = [
  { suite: 'store', name: 'rockery', adapter: 'rockery-store.js' },
  { suite: 'store', name: 'rockery-sync', adapter: 'rockery-store.js', variant: 'openSync' },
  {
    suite: 'store',
    name: 'rocksdb-js',
    adapter: 'rocksdb-js.js',
    package: '@harperfast/rocksdb-js',
    prepare: installRocksdbJsBinary,
  },
  { suite: 'store', name: 'classic-level', adapter: 'classic-level.js', package: 'classic-level' },
  { suite: 'store', name: 'lmdb', adapter: 'lmdb.js', package: 'lmdb' },

  { suite: 'queue', name: 'rockery', adapter: 'rockery-queue.js' },
  { suite: 'queue', name: 'rockery-fsync', adapter: 'rockery-queue.js', variant: 'openWithFsync' },
  {
    suite: 'queue',
    name: 'rockery-socket',
    adapter: 'rockery-queue.js',
    variant: 'connect',
    server: startOwner,
    rival: 'bullmq',
  },
  {
    suite: 'queue',
    name: 'rockery-nats',
    adapter: 'rockery-queue.js',
    variant: 'onNats',
    server: startNats,
    rival: 'jetstream',
  },
  { suite: 'queue', name: 'plainjob', adapter: 'plainjob.js', package: 'plainjob', prepare: compileSqlite },
  { suite: 'queue', name: 'bullmq', adapter: 'bullmq.js', package: 'bullmq', server: startRedis },
  { suite: 'queue', name: 'jetstream', adapter: 'jetstream.js', package: '@nats-io/jetstream', server: startNats },
]
