// What the runner, the workloads and the adapters expect of each other.

/** An adapter gives whatever its library gives, so that a synchronous call pays for no promise. */
type Eventually<T> = T | Promise<T>
export type Found = Buffer | null | undefined
type Visit = (key: string, value: Buffer) => void

export interface Settings {
  keys: number
  tasks: number
  /** The sizes of the two growth workloads. */
  events: number
  values: number
  /** The longest that a timed phase runs. A fill has longer. */
  seconds: number
  cacheSize: number
}

export interface Put {
  type: 'put'
  key: string
  value: Buffer
}

/** Each method is the library's fastest call for the job. A contender that omits one says so in `lacks`. */
export interface Store {
  put(key: string, value: Buffer): unknown
  /** A put that many callers make at once. */
  putConcurrent?(key: string, value: Buffer): unknown
  /** The same, done only once it is fsynced. The store has been opened with `durable`. */
  putDurable?(key: string, value: Buffer): unknown
  batch(puts: Put[]): unknown
  /** The value need last only until the next call. */
  get(key: string): Eventually<Found>
  getMany(keys: string[]): Eventually<Found[]>
  /** Visits every entry in key order. */
  scan(visit: Visit): Eventually<void>
  /** Visits the few entries whose keys have the prefix. Keys are hexadecimal, so all are below `${prefix}g`. */
  scanPrefix(prefix: string, visit: Visit): Eventually<void>
  /** Reads the key and writes what `change` makes of it, in one transaction. */
  update?(key: string, change: (value: Found) => Buffer): unknown
  close(): unknown
}

export interface Queue {
  add(data: string): unknown
  addMany(datas: string[]): unknown
  /** Handles `count` tasks, `concurrency` at once, and resolves when the last is recorded as done. */
  drain(count: number, concurrency: number, handle: (data: string) => void): Promise<void>
  /** Starts a worker that waits for tasks until the queue is closed. */
  work(handle: (data: string) => void): unknown
  waiting(): Eventually<number>
  close(): unknown
}

/** Both ends of a service that echoes, and of a topic. */
export interface Messenger {
  request(data: string): Promise<string>
  subscribe(handle: (data: string) => void): Promise<unknown>
  publish(data: string): unknown
  close(): unknown
}

/** What an adapter exports as `open`. `place` is the trial's folder, or the address of the contender's server. */
export type Open<T> = (place: string, settings: Settings & { durable?: boolean }) => Promise<T>

/** Starts a process that keeps its data in `folder`. */
export type StartServer = (folder: string, settings: Settings) => Promise<{ address: string; stop(): Promise<void> }>

/** Whether to go on after so many operations. It reads the clock only now and then. */
export type More = (done: number) => boolean

export interface Trial<T> {
  /** The open contender. The runner closes it. */
  subject: T
  /** Closes it and opens it again. */
  reopen(): Promise<T>
  /** Times `body`, which gives how many operations it made, as does this. Set-up and slow checks stay outside. */
  time(bounds: { operations: number; seconds?: number }, body: (more: More) => Promise<number>): Promise<number>
  /** Adds to the trial's sample. */
  record(figures: Partial<Sample>): void
  place: string
  settings: Settings
}

export interface Workload<T> {
  name: string
  title: string
  /** It starts from the folder that `load` has left, or from a copy if it writes. Others start from nothing. */
  loaded?: 'reads' | 'writes'
  durable?: true
  /** It runs once, however many rounds there are. */
  once?: true
  /** The contenders that it is for, if not all of its kind. */
  only?: string[]
  run(trial: Trial<T>): Promise<void>
}

/** Which of `Store`, `Queue` and `Messenger` a contender offers and a workload takes. */
export type Kind = 'store' | 'queue' | 'messenger'

/** A workload, with the table that it is shown in. */
export type Listed = Workload<never> & { suite: string; kind: Kind }

export interface Contender {
  name: string
  kind: Kind
  /** A peer is what we are measured against. The baseline is RocksDB without Node. */
  role: 'ours' | 'peer' | 'baseline'
  /** A file in adapters/, and its export if that is not `open`. */
  adapter: string
  variant?: string
  /** A peer's npm package. */
  package?: string
  /** Installs or builds whatever npm left out. */
  prepare?(): Promise<void>
  server?: StartServer
  /** The peer that its ratio is against, in place of the best. */
  rival?: string
  /** The workloads that it sits out, each with the reason. */
  lacks?: Record<string, string>
  /** The workloads that it is for, if not all of its kind. */
  only?: string[]
}

/** In milliseconds. */
export interface Delays {
  p50: number
  p99: number
  max: number
}

/** A growing database, at one size. */
export interface Stage {
  count: number
  /** Since the stage before. */
  writeRate: number
  readRate: number
  /** Milliseconds. */
  openTime: number
  /** The most that was resident since the stage before. */
  memory: number
  diskSize: number
}

export interface Sample {
  /** Operations a second. */
  rate: number
  operations: number
  /** Of the trial's process, up to the end of the timed phase. A server's is not counted. */
  peakMemory?: number
  /** The runner adds it, once nothing writes to the folder. */
  diskSize?: number
  delays?: Delays
  stages?: Stage[]
  /** Resident bytes over time, each with the seconds passed and the entries written so far. */
  timeline?: { seconds: number; count: number; memory: number }[]
}

export type Outcome = { sample: Sample } | { error: string }

/** One contender on one workload, as it is saved. */
export interface Result {
  suite: string
  workload: string
  title: string
  contender: string
  role: Contender['role']
  rival?: string
  samples: Sample[]
  error?: string
  /** Why it sits the workload out. */
  lacks?: string
}

export interface Cell {
  workload: Listed
  contender: Contender
  result: Result
}

/** What `--json` writes. */
export interface Run {
  date: string
  machine: { cpu: string; cores: number; memory: number; platform: string; node: string }
  settings: Settings
  rounds: number
  versions: Record<string, string>
  results: Result[]
}
