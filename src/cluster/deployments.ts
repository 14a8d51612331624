// The ways to the queues of a database on this machine.
import type { Deployment } from '../deployment.js'
import { Hub } from '../exchange/hub.js'
import type { Clock } from '../queue/clock.js'
import { Viewer } from '../queue/embedded/viewer.js'
import type { Database } from '../store/database.js'
import { messageOf, RockeryError } from '../store/errors.js'
import { open } from '../store/open.js'
import type { OpenOptions } from '../store/options.js'
import { host } from './host.js'
import { type Connector, Link } from './link.js'
import { RemoteBus } from './remote-bus.js'
import { RemoteStore } from './remote-store.js'
import { dial } from './socket.js'
import { SocketWire, type Wire } from './wire.js'

/** How long whoever holds the database's lock has to open its queues and listen. */
const OWNER_PATIENCE = 5000

/** Owns the queues, unless another thread does. Then it goes through that one, and takes over after it. */
export async function onDatabase(
  db: Database<unknown, unknown>,
  share: boolean | undefined,
  clock: Clock,
): Promise<Deployment> {
  const first = await host(db, share, clock)
  if (typeof first !== 'string') return first
  let giveUp: (() => Promise<void>) | undefined
  const connect: Connector = async () => {
    const seat = await host(db, share, clock)
    if (typeof seat === 'string') return reach(seat)
    giveUp = seat.close
    return seat.connect()
  }
  return throughLink(connect, db.path, OWNER_PATIENCE, () => giveUp?.())
}

/** Goes through the owner, and whenever there is none tries to become it. */
export function onPath(
  path: string,
  options: OpenOptions<unknown, unknown> | undefined,
  clock: Clock,
  patience = OWNER_PATIENCE,
): Promise<Deployment> {
  let giveUp: (() => Promise<void>) | undefined
  const takeOver = async (): Promise<Wire> => {
    const db = await open(path, options).catch((error: RockeryError) => {
      const message = `Cannot open the queues of ${path}: another process has the database open and does not share them.`
      throw error.code === 'LOCKED'
        ? new RockeryError('LOCKED', `${message} Have it call openMessaging({ db }).`)
        : error
    })
    const seat = await host(db, undefined, clock).catch((error) => db.close().then(() => Promise.reject(error)))
    if (typeof seat === 'string') return db.close().then(() => reach(seat))
    giveUp = () => seat.close().finally(() => db.close())
    return seat.connect()
  }
  return throughLink(
    () => reach(path).catch(takeOver),
    path,
    patience,
    () => giveUp?.(),
  )
}

/** Goes through the owner, and never becomes it. */
export function onConnection(path: string, patience = 0): Promise<Deployment> {
  return throughLink(
    () => reach(path),
    path,
    patience,
    () => undefined,
  )
}

/** Only looks at the stored queues, beside whoever owns them or will. */
export function onReader(db: Database<unknown, unknown>, clock: Clock): Deployment {
  return {
    bus: new Hub(),
    store: new Viewer(db, clock),
    createBackup: (dir) => db.createBackup(dir),
    stats: async () => db.stats(),
    close: async () => {},
  }
}

async function reach(folder: string): Promise<Wire> {
  try {
    return new SocketWire(await dial(folder), false)
  } catch (cause) {
    const why = ['ENOENT', 'ECONNREFUSED'].includes((cause as NodeJS.ErrnoException).code ?? '')
      ? 'no process shares them. Start one with openMessaging({ db }) or ({ path }), or wait for one with timeout'
      : messageOf(cause)
    throw new RockeryError('UNAVAILABLE', `Cannot reach the queues of ${folder}: ${why}.`, { cause })
  }
}

async function throughLink(
  connect: Connector,
  place: string,
  patience: number,
  giveUp: () => Promise<void> | undefined,
): Promise<Deployment> {
  const link = await Link.open(connect, place, patience)
  return {
    bus: new RemoteBus(link),
    store: new RemoteStore(link),
    createBackup: (dir) => link.call('backup', [dir], 'ifNotBegun'),
    stats: () => link.call('stats', [], 'always'),
    close: (timeout) => link.close(timeout).finally(giveUp),
  }
}
