// The check and the repair of a database's files. `crates/store/src/repair` does the work.
import { addon, connect, job } from './native.js'

/** Something that is wrong. */
export interface Damage {
  /** The name of the file, or for a queue's records, `queue` and its name. */
  file: string
  /** What is wrong with it. */
  problem: string
}

/** Writes that damage has cost. */
export interface Loss {
  /** The file that held them. */
  file: string
  /** Their column family. Absent for a part of the log, which holds the writes of all. */
  family?: string
  /** No lost key lies before this one. Absent if that is unknown. */
  from?: Buffer
  /** No lost key lies after this one. Absent if that is unknown. */
  to?: Buffer
  /** For a part of the log: how many operations it held, if that is known. */
  writes?: number
  /** Whether values that those writes had replaced or deleted may show again. */
  olderValues: boolean
}

export interface Findings {
  damage: Damage[]
  losses: Loss[]
  warnings: string[]
  steps: string[]
  families: string[]
  files: number
  bytes: number
  originals?: string
}

/** Checks the files if `dryRun` is undefined, and otherwise repairs them. `onProgress` must not throw. */
export async function examineFiles(
  folder: string,
  dryRun: boolean | undefined,
  onProgress?: (done: number) => void,
): Promise<Findings> {
  const context = connect()
  const text = await job<string>(undefined, (id) => addon.examine(context, id, folder, dryRun), onProgress)
  return JSON.parse(text, (name, value) =>
    value !== null && (name === 'from' || name === 'to') ? Buffer.from(value) : (value ?? undefined),
  )
}
