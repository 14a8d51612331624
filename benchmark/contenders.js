// Who runs. To add a contender, write its adapter and list it here.
import { buildBaseline, compileSqlite, installRocksdbJsBinary } from './peers.js'
import { startNats, startOwner, startRedis } from './servers.js'

/** @import { Contender, Kind } from './types.js' */

/** @type {(kind: Kind, name: string, details?: Partial<Contender>) => Contender} */
const ours = (kind, name, details) => ({ kind, name, role: 'ours', adapter: `rockery-${kind}.js`, ...details })

/** @type {(kind: Kind, name: string, details?: Partial<Contender>) => Contender} */
const peer = (kind, name, details) => ({ kind, name, role: 'peer', adapter: `${name}.js`, package: name, ...details })

const BLOCKS = 'its calls block, so none are in flight together'
const NO_TRANSACTIONS = 'it has no transactions'

/** @type {Contender[]} */
export const contenders = [
  ours('store', 'rockery'),
  ours('store', 'rockery-sync', { variant: 'openSync', lacks: { 'put-concurrent': BLOCKS, 'put-fsync': BLOCKS } }),
  peer('store', 'rocksdb-js', { package: '@harperfast/rocksdb-js', prepare: installRocksdbJsBinary }),
  peer('store', 'rocksdb-native', { lacks: { transaction: NO_TRANSACTIONS, 'put-fsync': 'it cannot fsync its log' } }),
  peer('store', 'classic-level', { lacks: { transaction: NO_TRANSACTIONS } }),
  peer('store', 'lmdb'),
  peer('store', 'better-sqlite3', { prepare: compileSqlite }),
  {
    kind: 'store',
    name: 'rust',
    role: 'baseline',
    adapter: 'rust.js',
    prepare: buildBaseline,
    only: ['load', 'put', 'put-concurrent', 'batch', 'scan', 'get-hot', 'get', 'get-cold', 'multi-get'],
  },

  ours('queue', 'rockery'),
  ours('queue', 'rockery-fsync', { variant: 'openWithFsync' }),
  ours('queue', 'rockery-socket', { variant: 'connect', server: startOwner, rival: 'bullmq' }),
  ours('queue', 'rockery-nats', { variant: 'onNats', server: startNats, rival: 'jetstream' }),
  peer('queue', 'plainjob', { prepare: compileSqlite }),
  peer('queue', 'bullmq', { server: startRedis }),
  peer('queue', 'jetstream', { package: '@nats-io/jetstream', server: startNats }),

  ours('messenger', 'rockery'),
  ours('messenger', 'rockery-socket', { variant: 'connect', server: startOwner }),
  ours('messenger', 'rockery-nats', { variant: 'onNats', server: startNats }),
]
