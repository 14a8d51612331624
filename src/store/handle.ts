// One `open`: the native handle, the families that it has seen, and its end.
import type { Reply } from './addon.js'
import { show } from './arguments.js'
import { RockeryError } from './errors.js'
import type { HotValues } from './hot-values.js'
import { abandonJob, addon, connect, job, native } from './native.js'
import type { Settings } from './rocksdb-options.js'
import { Writer } from './writer.js'

export type Mode = 'write' | 'readOnly' | 'follower'

/** A family as the addon describes it. */
export interface FamilyInfo {
  readonly id: number
  readonly name: string
  /** `null` unless keys expire. Then the default time to live, or 0 for none. */
  ttl: number | null
  readonly merge: { operator: 'add' | 'max' | 'other' } | { operator: 'append'; separator: string } | null
  /** The options that it has been given. The default family's include those of the database. */
  readonly given: Settings
}

/** Where reads happen: the latest data, a snapshot or a transaction. */
export interface Scope {
  readonly handle: Handle
  /** The native cursors that end with this scope, unless that is the handle. */
  readonly cursors?: Set<number>
  /** Throws `CLOSED` if it has ended. */
  check(): void
  /** Checks, and gives the native view to read from. */
  view(): number
}

export interface Wait<T> {
  readonly result: Promise<T>
  giveUp(reason: unknown): void
}

/** All handles of one instance in this thread share a writer, which keeps their writes in order. */
const writers = new Map<number, Writer>()
/** The instance of each open handle. */
const instances = new Map<number, number>()

const abandoned = new FinalizationRegistry((id: number) => void closeNative(id).catch(() => {}))

function closeNative(id: number): Promise<void> {
  const instance = instances.get(id)
  instances.delete(id)
  if (instance !== undefined && ![...instances.values()].includes(instance)) writers.delete(instance)
  if (instances.size === 0) process.off('exit', syncAll)
  return job(undefined, (number) => addon.close(id, number))
}

/** `process.exit()` closes nothing, and would leave the last writes without their fsync. */
function syncAll(): void {
  for (const id of instances.keys()) {
    try {
      addon.fsync(id)
    } catch {
      // The handle only reads, or the disk has failed. Nobody is left to tell.
    }
  }
}

export class Handle implements Scope {
  readonly handle: Handle = this
  readonly writer: Writer
  /** Awaited by `close` while the handle still works. */
  readonly beforeClose = new Set<() => Promise<void>>()
  /** Called once it no longer does, with the error for whatever is waiting. */
  readonly #onClose = new Set<(error: RockeryError) => void>()
  /** Made at the first hot value, unless it is `null`. */
  hot: HotValues | null | undefined
  #isOpen = true
  #closing: Promise<void> | undefined
  #lastInOrder: Promise<unknown> | undefined
  #families = new Map<string, FamilyInfo>()
  #familiesVersion = -1

  private constructor(
    readonly id: number,
    readonly instance: number,
    readonly path: string,
    readonly mode: Mode,
    /** Whether writes are fsynced unless they say otherwise. */
    readonly sync: boolean,
  ) {
    // A follower's instance, and so its stamps, may be replaced.
    this.hot = mode === 'follower' ? null : undefined
    this.writer = writers.get(instance) ?? new Writer()
    writers.set(instance, this.writer)
    if (instances.size === 0) process.on('exit', syncAll)
    instances.set(id, instance)
    abandoned.register(this, id, this)
  }

  static async open(path: string, mode: Mode, sync: boolean, options: object): Promise<Handle> {
    const context = connect()
    let id = 0
    try {
      await job(undefined, (number) => (id = addon.open(context, number, path, JSON.stringify(options))))
    } catch (error) {
      if (id !== 0) await closeNative(id)
      throw error
    }
    return new Handle(id, addon.attach(id), path, mode, sync)
  }

  check(): void {
    if (!this.#isOpen) throw this.#closedError()
  }

  checkNotClosing(): void {
    if (this.#closing) throw this.#closedError()
  }

  view(): number {
    this.check()
    return 0
  }

  checkWritable(): void {
    this.check()
    if (this.mode === 'write') return
    throw new RockeryError(
      'READ_ONLY',
      `${this.path} is open in mode '${this.mode}'. To write, open it in mode 'write'.`,
    )
  }

  /** The families by name, oldest first, as any thread has left them. */
  families(): ReadonlyMap<string, FamilyInfo> {
    this.check()
    const version = native(() => addon.familiesVersion(this.id))
    if (version !== this.#familiesVersion) {
      const current: FamilyInfo[] = JSON.parse(native(() => addon.families(this.id)))
      const updated = current.map((info) => {
        // Family objects hold on to their info, and must see a new ttl.
        const known = this.#families.get(info.name)
        return known?.id === info.id ? Object.assign(known, info) : info
      })
      this.#families = new Map(updated.map((info) => [info.name, info]))
      this.#familiesVersion = version
    }
    return this.#families
  }

  family(name: string): FamilyInfo {
    const info = this.families().get(name)
    if (info) return info
    throw new RockeryError('UNKNOWN_CF', `${this.path} has no column family ${show(name)}. Create it with createCf.`)
  }

  /** Starts native work after this thread's earlier writes and earlier such work. `close` waits for it. */
  inOrder<T extends Reply = undefined>(start: (job: number) => void): Promise<T> {
    const result = Promise.all([this.writer.applied(), this.#lastInOrder]).then(() => job<T>(this, start))
    this.#lastInOrder = result.catch(() => {})
    return result
  }

  /** Starts native work after this thread's earlier writes. `close` does not wait for it, and may end it. */
  async afterWrites<T extends Reply = undefined>(start: (job: number) => void): Promise<NoInfer<T>> {
    const earlier = this.writer.applied()
    if (earlier) await earlier
    return job<T>(this, start)
  }

  /** Starts a job that may never finish. It rejects when the handle closes, `signal` aborts or the caller gives up. */
  waitFor<T extends Reply = undefined>(start: (job: number) => void, signal: AbortSignal | undefined): Wait<T> {
    let waiting = 0
    const giveUp = (reason: unknown): void => abandonJob(waiting, reason)
    const abort = (): void => giveUp(signal?.reason)
    this.#onClose.add(giveUp)
    signal?.addEventListener('abort', abort)
    const result = job<T>(this, (id) => start((waiting = id))).finally(() => {
      this.#onClose.delete(giveUp)
      signal?.removeEventListener('abort', abort)
    })
    return { result, giveUp }
  }

  /** Takes in what another process has written. */
  async catchUp(): Promise<void> {
    this.check()
    await this.inOrder((id) => {
      // One that came before may have left a new instance, which this one must start from.
      addon.attach(this.id)
      addon.catchUp(this.id, id)
    })
    this.check()
    addon.attach(this.id)
    this.#familiesVersion = -1
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close())
  }

  async #close(): Promise<void> {
    if (this.beforeClose.size > 0) await Promise.allSettled([...this.beforeClose].map(async (hook) => hook()))
    this.#isOpen = false
    this.hot = null
    for (const listener of this.#onClose) listener(this.#closedError())
    await Promise.all([this.writer.applied(), this.#lastInOrder])
    abandoned.unregister(this)
    await closeNative(this.id)
  }

  #closedError(): RockeryError {
    return new RockeryError('CLOSED', `This handle of ${this.path} is closed. Open the database again.`)
  }
}
