// Finds and loads the native addon, and types its calls. `crates/binding` describes them.
import { existsSync, readFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { fileURLToPath } from 'node:url'
import { messageOf, RockeryError } from './errors.js'
import { VERSION } from './version.js'

/** What a read on this thread gives: a length in the scratch buffer, a buffer, `ABSENT` or `WOULD_BLOCK`. */
export type Found = number | Buffer
export const ABSENT = -1
export const WOULD_BLOCK = -2
/** Added by `get` to the length of a value that is worth keeping. */
export const HOT = 1 << 16

export const INLINE = 0
export const BLOCKING = 1
export const NO_VALUES = 2
export const REVERSE = 4
export const AFTER = 8

export type Reply = Buffer | string | undefined

/** Handles, views, cursors, turns and jobs are numbers. A `length` is that of a key in the scratch buffer. */
export interface Addon {
  version(): string
  createContext(scratch: Buffer, report: (job: number, error: string | null, reply: Reply | number) => void): number
  keepAlive(context: number, alive: boolean): void
  adjustMemory(bytes: number): void

  open(context: number, job: number, path: string, options: string): number
  attach(handle: number): number
  close(handle: number, job: number): void
  own(instance: number, address: string): string | null
  disown(instance: number): void
  release(handle: number, child: number): void
  listFamilies(context: number, job: number, path: string): void
  destroy(context: number, job: number, path: string): void
  families(handle: number): string
  familiesVersion(handle: number): number
  createFamily(handle: number, job: number, name: string, settings: string): void
  dropFamily(handle: number, job: number, name: string): void
  latestSequence(handle: number): number

  get(handle: number, family: number, view: number, length: number, flags: number): Found
  stamps(handle: number): ArrayBuffer | undefined
  getLater(handle: number, job: number, family: number, view: number, length: number, flags: number): void
  multiGet(handle: number, family: number, view: number, keys: Uint8Array, flags: number): Found
  multiGetLater(handle: number, job: number, family: number, view: number, keys: Uint8Array): void
  keyMayExist(handle: number, family: number, length: number): boolean
  snapshot(handle: number): number
  cursor(handle: number, family: number, view: number, lower: number, upper: number, flags: number): number
  fetch(handle: number, cursor: number, length: number, rows: number, flags: number): Found
  fetchLater(handle: number, job: number, cursor: number, length: number, rows: number, flags: number): void

  write(handle: number, group: Uint8Array, length: number, flags: number, reads?: number[]): string | number | undefined
  writeLater(handle: number, job: number, group: Uint8Array, length: number, reads?: number[]): void
  awaitLanding(handle: number): void
  fsync(handle: number): void
  fsyncLater(handle: number, job: number): void
  begin(handle: number, turn: number): number
  queueForTurn(handle: number, job: number, view: number, milliseconds: number): number

  ingestion(handle: number, family: number): number
  ingest(handle: number, job: number, ingestion: number, puts: Uint8Array, length: number, isLast: boolean): void
  feed(handle: number, since: number | undefined): number
  readFeed(handle: number, job: number, feed: number): void

  flush(handle: number, job: number, family: number): void
  compact(handle: number, job: number, family: number, lower: number, upper: number): void
  approximateSize(handle: number, job: number, family: number, lower: number, upper: number): void
  property(handle: number, family: number, name: string): string | null
  stats(handle: number): string
  catchUp(handle: number, job: number): void
  createCheckpoint(handle: number, job: number, target: string): void
  createBackup(handle: number, job: number, backups: string): void
  examine(context: number, job: number, path: string, dryRun: boolean | undefined): void
  listBackups(context: number, job: number, backups: string): void
  purgeBackups(context: number, job: number, backups: string, keep: number): void
  restoreBackup(context: number, job: number, backups: string, path: string, id: number | undefined): void
}

/** The platform's name as napi-rs spells it. */
function platform(): string {
  const name = `${process.platform}-${process.arch}`
  if (process.platform === 'win32') return `${name}-msvc`
  if (process.platform !== 'linux') return name
  const isMusl = existsSync('/proc/self/maps')
    ? readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-')
    : existsSync('/etc/alpine-release')
  return `${name}-${isMusl ? 'musl' : 'gnu'}`
}

/** Loads the addon that lies beside a bundle or in this package, or else the platform's own package. */
export function loadAddon(): Addon {
  const name = platform()
  const file = `rockery.${name}.node`
  const paths = ['./', '../../../'].map((folder) => fileURLToPath(new URL(folder + file, import.meta.url)))
  const source = paths.find((path) => existsSync(path)) ?? `rockery-${name}`
  const failure = (reason: string, cause?: unknown): RockeryError => {
    const remedy = /GLIBC(XX)?_\d/.test(reason)
      ? 'It was built on a newer system than this one. Install rockery from git, which builds it here.'
      : `Install rockery again with its optional dependencies, or run \`npm run build\` in a checkout. A bundle needs ${file} beside it.`
    return new RockeryError('UNSUPPORTED', `Cannot load the addon for ${name}: ${reason}. ${remedy}`, { cause })
  }
  let addon: Addon
  try {
    addon = createRequire(import.meta.url)(source)
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND'
    throw failure(isMissing ? `neither ${file} nor the package ${source} is there` : messageOf(error), error)
  }
  // The two share byte layouts.
  const version = addon.version?.()
  if (version !== VERSION) throw failure(`${source} is version ${version}, and rockery is version ${VERSION}`)
  return addon
}
