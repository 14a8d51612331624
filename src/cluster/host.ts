// Owning a database: its queues, the hub of its services and topics, and the socket through which others reach both.
import { rmSync } from 'node:fs'
import type { Deployment } from '../deployment.js'
import { Hub } from '../exchange/hub.js'
import type { Clock } from '../queue/clock.js'
import { Owner } from '../queue/embedded/owner.js'
import { openHandle } from '../queue/embedded/storage.js'
import { Turns } from '../queue/turns.js'
import { warn } from '../queue/warnings.js'
import type { Database } from '../store/database.js'
import { messageOf, RockeryError } from '../store/errors.js'
import { disown, folderOf, instanceId, isReadOnly, own } from '../store/internal.js'
import { Session } from './session.js'
import { isPrivate, listen, privateFolder } from './socket.js'
import { SocketWire, ThreadWire, type Wire } from './wire.js'

type AnyDatabase = Database<unknown, unknown>

/** One messaging's share in this thread's host. */
interface Seat extends Deployment {
  /** A connection for a client in this thread. */
  connect(): Wire
}

const hosts = new Map<number, Host>()

/** One listener serves all hosts, since Node warns of the eleventh. */
const atExit = new Set<() => void>()
const runAtExit = (): void => atExit.forEach((step) => step())

/** Opens and closes take turns, so that a new owner never starts before the last has ended. */
const turns = new Turns()

/** Makes this thread the owner, or joins its host. If another thread is the owner, gives the folder of its socket. */
export async function host(db: AnyDatabase, sharing: boolean | undefined, clock: Clock): Promise<Seat | string> {
  if (isReadOnly(db)) {
    throw new RockeryError('READ_ONLY', `Cannot open the queues of ${db.path}: they write. Open it with mode: 'write'.`)
  }
  const id = instanceId(db)
  return turns.take(async () => {
    const handle = await openHandle(db)
    let found = hosts.get(id)
    const share = sharing ?? true
    if (found) checkSharing(db, sharing, found.folder)
    if (found) found.owner.join(handle)
    else {
      const folder = share ? folderOf(db) : privateFolder()
      const removeFolder = (): void => void (share || rmSync(folder, { recursive: true, force: true }))
      const elsewhere = own(db, folder)
      if (elsewhere !== null) {
        removeFolder()
        checkSharing(db, sharing, elsewhere)
        return elsewhere
      }
      const release = (): void => (removeFolder(), disown(db))
      found = new Host(
        await Owner.open(handle, clock).catch((error) => (release(), Promise.reject(error))),
        folder,
        release,
      )
      hosts.set(id, found)
      await found.listen()
    }
    const joined = found
    const close = async (): Promise<void> => {
      if (joined.owner.isShared) return joined.owner.leave(handle)
      hosts.delete(id)
      await joined.close()
    }
    return {
      bus: joined.hub,
      store: joined.owner.storeFor(handle),
      createBackup: (dir) => db.createBackup(dir),
      stats: async () => db.stats(),
      connect: () => joined.connect(),
      close: () => turns.take(close),
    }
  })
}

/** The first to open the queues decides. */
function checkSharing(db: AnyDatabase, sharing: boolean | undefined, socketFolder: string): void {
  if (sharing === undefined || sharing !== isPrivate(socketFolder)) return
  const message = `The queues of ${db.path} are open with share: ${!sharing}. Leave the option out, or close them first.`
  throw new RockeryError('INVALID_ARGUMENT', message)
}

class Host {
  readonly hub = new Hub()
  readonly owner: Owner
  /** Where its socket is. */
  readonly folder: string
  readonly #release: () => void
  readonly #sessions = new Set<Session>()
  #stopListening: (() => void) | undefined

  constructor(owner: Owner, folder: string, release: () => void) {
    this.folder = folder
    this.owner = owner
    this.#release = release
  }

  /** Some file systems have no sockets, and the queues work in this thread without one. */
  async listen(): Promise<void> {
    const { folder } = this
    if (atExit.size === 0) process.on('exit', runAtExit)
    atExit.add(this.#vanish)
    try {
      this.#stopListening = await listen(folder, (socket) => this.#serve(new SocketWire(socket, true)))
    } catch (error) {
      warn(`Other processes and threads cannot reach the queues in ${folder}: ${messageOf(error)}`)
    }
  }

  connect(): Wire {
    const [theirs, ours] = ThreadWire.pair()
    // The client sets its listener first.
    setImmediate(() => this.#serve(ours))
    return theirs
  }

  async close(): Promise<void> {
    atExit.delete(this.#vanish)
    if (atExit.size === 0) process.off('exit', runAtExit)
    try {
      this.#stopListening?.()
    } finally {
      await Promise.all(Array.from(this.#sessions, (session) => session.close()))
      await this.owner.close().finally(this.#release)
    }
  }

  #serve(wire: Wire): void {
    const session = new Session(wire, {
      bus: this.hub,
      store: this.owner.storeFor(undefined),
      createBackup: (dir) => this.owner.db.createBackup(dir),
      stats: async () => this.owner.db.stats(),
    })
    this.#sessions.add(session)
    void session.ended.then(() => this.#sessions.delete(session))
  }

  /** Leaves no socket behind when the process ends without a close. */
  readonly #vanish = (): void => {
    try {
      this.#stopListening?.()
      this.#release()
    } catch {
      // A leftover harms nothing.
    }
  }
}
