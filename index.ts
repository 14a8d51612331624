export { type BackupInfo, listBackups, purgeBackups, restoreBackup, type RestoreOptions } from './src/store/backups.js'
export type { Change, ChangedEntry, ChangesOptions } from './src/store/changes.js'
export { binary, type Codec, type Input, int64, json, utf8 } from './src/store/codecs.js'
export type { Cursor, Entry } from './src/store/cursor.js'
export type { Database } from './src/store/database.js'
export { type ErrorCode, RockeryError } from './src/store/errors.js'
export type { Family } from './src/store/family.js'
export type { IngestEntry } from './src/store/ingest.js'
export { limits } from './src/store/limits.js'
export { msgpack } from './src/store/msgpack.js'
export { destroy, listCf, open } from './src/store/open.js'
export type { Operation, OperationList, Write } from './src/store/operations.js'
export type {
  Codecs,
  Expiry,
  FamilyOptions,
  OpenOptions,
  PutOptions,
  TransactionOptions,
  WriteOptions,
} from './src/store/options.js'
export { ordered, type OrderedKey } from './src/store/ordered.js'
export type { Bounds, Position, Range } from './src/store/range.js'
export type { Reader } from './src/store/reader.js'
export type { RocksDbOptions } from './src/store/rocksdb-options.js'
export type { Snapshot } from './src/store/snapshot.js'
export type { FamilyStats, Stats } from './src/store/stats.js'
export type { Transaction } from './src/store/transaction.js'

export { type Messaging, type MessagingOptions, openMessaging } from './src/messaging.js'
export type {
  AckOptions,
  Backoff,
  CloseOptions,
  ListOptions,
  NackOptions,
  QueueOptions,
  RateLimit,
  RunOptions,
  ScheduledTaskOptions,
  TaskOptions,
  Timing,
  WorkOptions,
} from './src/queue/options.js'
export type { Queue } from './src/queue/queue.js'
export type {
  Failure,
  QueueEvents,
  QueueInfo,
  ScheduleInfo,
  TaskAttempt,
  TaskCounts,
  TaskInfo,
  TaskState,
  TaskTotals,
  WorkerInfo,
} from './src/queue/reports.js'
export type { Task, TaskHandler } from './src/queue/task.js'
export type { Carrier } from './src/queue/carrier.js'
export type { Trace, Traces } from './src/queue/traces.js'
export type { Worker } from './src/queue/worker.js'
export type { LinkState, Monitor } from './src/queue/monitor.js'
export type { ExchangeOptions } from './src/exchange/exchange.js'
export type { Call, ServiceHandler } from './src/exchange/incoming.js'
export type { Server } from './src/exchange/server.js'
export type { CallOptions, ServeOptions, Service, WaitOptions } from './src/exchange/service.js'
export type { TopicHandler } from './src/exchange/subscriber.js'
export type { DurableInfo, SubscribeOptions, Subscription, Topic } from './src/exchange/topic.js'
export {
  check,
  type CheckOptions,
  type CheckReport,
  repair,
  type RepairOptions,
  type RepairReport,
} from './src/recovery.js'
export type { Damage, Loss } from './src/store/examine.js'
export type { NatsOptions } from './src/nats/options.js'
