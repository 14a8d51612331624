// A database as JSON Lines, and a file that appears whole or not at all.
import { randomBytes } from 'node:crypto'
import { createWriteStream } from 'node:fs'
import { open, realpath, rename, stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { createGzip } from 'node:zlib'
import { type Database, RockeryError } from '../../index.js'
import { withDraft } from './drafts.js'
import { DEFAULT, formatDeclaration, rowFormatter } from './export-format.js'

const CHUNK_LENGTH = 1 << 16

/** Gives the declarations and then the rows, in chunks of whole lines. `counted` hears how many rows there have been. */
export async function* exportedText(db: Database, counted: (keys: number) => void): AsyncGenerator<string> {
  const families = db.cfNames.map((name) => db.cf(name))
  let chunk = ''
  let keys = 0
  for (const { name, options } of families) {
    if (name !== DEFAULT || Object.keys(options).length > 0) chunk += formatDeclaration({ cf: name, options })
  }
  for (const family of families) {
    const format = rowFormatter(family.name)
    for await (const entry of family.iterator({ expiry: true })) {
      chunk += format(entry)
      keys++
      if (chunk.length < CHUNK_LENGTH) continue
      counted(keys)
      yield chunk
      chunk = ''
    }
  }
  counted(keys)
  yield chunk
}

/** Writes `text` to `file`, gzipped if its name says so. A file that is there stays until the new one is on the disk. */
export async function save(file: string, text: AsyncIterable<string>): Promise<void> {
  const writeTo = (path: string, options?: { flags: string; mode?: number; flush: boolean }): Promise<void> => {
    const output = createWriteStream(path, options)
    return /\.gz$/i.test(file) ? pipeline(text, createGzip(), output) : pipeline(text, output)
  }
  try {
    const old = await stat(file).catch(() => undefined)
    // A pipe or a device cannot be replaced.
    if (old && !old.isFile()) return await writeTo(file)
    const target = old ? await realpath(file) : file
    const draft = join(dirname(target), `rockery-export-${randomBytes(6).toString('hex')}.partial`)
    await withDraft(draft, async () => {
      await writeTo(draft, { flags: 'wx', mode: old?.mode, flush: true })
      await rename(draft, target)
    })
    await syncFolder(dirname(target))
  } catch (cause) {
    if (cause instanceof RockeryError) throw cause
    const { code = '', message } = cause as NodeJS.ErrnoException
    throw new RockeryError('IO', `Cannot write ${file}: ${REASONS[code] ?? message}.`, { cause })
  }
}

const REASONS: Record<string, string> = {
  ENOENT: 'its folder does not exist',
  EISDIR: 'it is a folder. Give the name of a file',
  ENOSPC: 'the disk is full',
  EACCES: 'permission is denied',
}

/** Makes the new name survive a power loss, where the system can sync a folder. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path, 'r').catch(() => undefined)
  await folder?.sync().catch(() => {})
  await folder?.close()
}
