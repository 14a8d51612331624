// Where the owner of a database listens: a socket in the database's folder, or on Windows a named pipe.
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import * as fs from 'node:fs'
import { connect, createServer, type Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'

const NAME = 'rockery.sock'
const PRIVATE = 'rockery-unshared-'
const DRAFT = 'rockery.sock-'
/** A socket's address holds 104 bytes on some systems. */
const LONGEST_ADDRESS = 100
const isWindows = process.platform === 'win32'

function pipeOf(folder: string): string {
  return `\\\\.\\pipe\\rockery-${createHash('sha256').update(fs.realpathSync.native(folder).toLowerCase()).digest('hex')}`
}

/** Calls `use` with a short spelling of the path of `name` in `folder`. */
async function withAddress<T>(folder: string, name: string, use: (address: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(join(folder, name)) <= LONGEST_ADDRESS) return use(join(folder, name))
  if (fs.existsSync('/proc/self/fd')) {
    const descriptor = fs.openSync(folder, 'r')
    return use(`/proc/self/fd/${descriptor}/${name}`).finally(() => fs.closeSync(descriptor))
  }
  const links = fs.mkdtempSync('/tmp/rockery-')
  fs.symlinkSync(folder, join(links, 'to'))
  return use(join(links, 'to', name)).finally(() => fs.rmSync(links, { recursive: true }))
}

export function dial(folder: string): Promise<Socket> {
  const open = async (address: string): Promise<Socket> => {
    const socket = connect(address)
    await once(socket, 'connect')
    return socket
  }
  return isWindows ? Promise.resolve(folder).then(pipeOf).then(open) : withAddress(folder, NAME, open)
}

/** A folder of this user's alone, for a socket that only this process's threads are told of. */
export const privateFolder = (): string => fs.mkdtempSync(join(tmpdir(), PRIVATE))
export const isPrivate = (folder: string): boolean => basename(folder).startsWith(PRIVATE)

/** Listens in place of any socket that an earlier owner has left. Gives the function that stops it. */
export async function listen(folder: string, accept: (socket: Socket) => void): Promise<() => void> {
  // A failure to accept one connection, for want of descriptors, is the client's to retry.
  const server = createServer(accept)
    .unref()
    .on('error', () => {})
  // Without `exclusive`, a worker of `node:cluster` would have its primary listen.
  const bind = (path: string): Promise<unknown> => once(server.listen({ path, exclusive: true }), 'listening')
  if (isWindows) {
    await bind(pipeOf(folder))
    return () => void server.close()
  }
  for (const name of fs.readdirSync(folder)) {
    if (name.startsWith(DRAFT)) fs.rmSync(join(folder, name), { recursive: true, force: true })
  }
  // It is made where nobody else can reach it, and moved once its permissions are right. Its first name is
  // another, since a server unlinks its address on closing, when a short spelling may lead to some other folder.
  const draft = fs.mkdtempSync(join(folder, DRAFT))
  try {
    await withAddress(draft, DRAFT, bind)
    openToWriters(join(draft, DRAFT), fs.statSync(folder))
    fs.renameSync(join(draft, DRAFT), join(folder, NAME))
  } catch (error) {
    server.close()
    throw error
  } finally {
    fs.rmSync(draft, { recursive: true, force: true })
  }
  return () => {
    server.close()
    fs.rmSync(join(folder, NAME), { force: true })
  }
}

/** To connect takes the right to write to the socket, so it gets the folder's. */
function openToWriters(socket: string, { uid, gid, mode }: fs.Stats): void {
  for (const owner of [uid, -1]) {
    try {
      fs.chownSync(socket, owner, gid)
      break
    } catch {
      // Only root may give a file away, and only a member to a group.
    }
  }
  const writers = mode & (fs.statSync(socket).gid === gid ? 0o022 : 0o002)
  fs.chmodSync(socket, 0o600 | writers | (writers << 1))
}
