// What the runner, the workloads and the adapters expect of each other.

/** An adapter gives whatever its library gives, so that a synchronous call pays for no promise. */
type Eventually<T> = T | Promise<T>

export interface Settings {
  keys: number
  tasks: number
  cacheSize: number
}

export interface Entry {
  key: string
  value: Buffer
}

/** Each method is the library's fastest call for the job. A contender sits out a workload whose method it lacks. */
export interface Store {
  put?(key: string, value: Buffer): unknown
  /** A put that many callers make at once. */
  putConcurrent?(key: string, value: Buffer): Promise<unknown>
  batch(entries: Entry[]): unknown
  /** The value need last only until the next call. */
  get?(key: string): Eventually<Buffer | undefined>
  /** Visits every entry in key order. */
  scan(visit: (key: string, value: Buffer) => void): Eventually<void>
  close(): unknown
}

export interface Queue {
  add(data: string): unknown
  addMany(datas: string[]): unknown
  /** Handles `count` tasks, `concurrency` at once, and resolves when the last is recorded as done. */
  drain(count: number, concurrency: number, handle: (data: string) => void): Promise<void>
  waiting(): Eventually<number>
  close(): unknown
}

/** What an adapter exports as `open`. `place` is the trial's folder, or the address of the contender's server. */
export type Open<T> = (place: string, settings: Settings) => Promise<T>

/** Starts a process that keeps its data in `folder`. */
export type StartServer = (folder: string, settings: Settings) => Promise<{ address: string; stop(): Promise<void> }>

export interface Trial<T> {
  /** Opens the contender on this run's folder. The runner closes it. */
  open(): Promise<T>
  /** Times `body`, which makes `operations` operations. Set-up and checks stay outside. */
  time(operations: number, body: () => Promise<void>): Promise<void>
  settings: Settings
}

export interface Workload<T> {
  name: string
  title: string
  needs?: keyof T
  run(trial: Trial<T>): Promise<void>
}

export interface Contender {
  name: string
  suite: 'store' | 'queue'
  /** A file in adapters/, and its export if that is not `open`. */
  adapter: string
  variant?: string
  /** A peer's npm package. Our own contenders have none. */
  package?: string
  /** Installs whatever npm left out. */
  prepare?(): Promise<void>
  server?: StartServer
  /** The peer that its ratio is against, in place of the best. */
  rival?: string
}

export interface Sample {
  /** Operations a second. */
  rate: number
  /** Of the trial's process, set-up included. A server's is not counted. */
  peakMemory: number
  /** The runner adds it, once nothing writes to the folder. */
  diskSize?: number
}

export type Outcome = { sample: Sample } | { error: string } | { unsupported: true }

/** One contender on one workload. */
export interface Cell {
  workload: { name: string; title: string }
  contender: Contender
  samples: Sample[]
  error?: string
  unsupported?: true
}
