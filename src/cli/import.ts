// Stores JSON Lines. A file is read twice: once to check every line, and once to store. A pipe can be read only once,
// so each of its lines is checked as it comes.
import { mkdtemp, stat } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { type Database, type Family, open, RockeryError } from '../../index.js'
import { hasCode } from '../store/errors.js'
import { writing } from './databases.js'
import { withDraft } from './drafts.js'
import { type Declaration, DEFAULT, parseLine, type Row, type StoredOptions } from './export-format.js'
import { Rehearsal } from './import-rehearsal.js'
import { badLine, readJsonLines } from './json-lines.js'
import { formatCount } from './output.js'
import type { Progress } from './progress.js'

const BATCH_ROWS = 2000
const BATCH_BYTES = 1 << 20

/** What an import has stored. */
export interface Imported {
  keys: number
  /** How many of the keys were past their time already. */
  expired: number
  /** The number of the last line that is stored. */
  lines: number
}

interface Checked {
  number: number
  record: Row | Declaration
}

export async function importFile(path: string, file: string, progress: Progress): Promise<Imported> {
  const imported = { keys: 0, expired: 0, lines: 0 }
  const existing = await familiesAt(path)
  const folder = await mkdtemp(join(tmpdir(), 'rockery-import-'))
  const rehearsal = new Rehearsal(existing ?? [], folder)
  await withDraft(folder, async () => {
    const lines = checkedLines(file, rehearsal)
    try {
      const isFile = file !== '-' && (await stat(file).catch(() => undefined))?.isFile()
      const total = isFile ? await countLines(lines, progress) : undefined
      // A pipe whose first line is bad creates nothing either.
      const first = await lines.next()
      if (!existing) await create(path, rehearsal)
      await writing(path, { create: false }, async (db) => {
        const loader = new Loader(db, imported, () => {
          progress(total && imported.lines / total, formatCount(imported.keys, 'key'))
        })
        if (!first.done) await loader.add(first.value)
        await loader.addAll(isFile ? checkedLines(file) : lines)
      })
    } catch (cause) {
      if (!(cause instanceof RockeryError)) throw cause
      throw new RockeryError(cause.code, `${cause.message} ${howFar(imported)}`, { cause })
    } finally {
      await lines.return(undefined)
      await rehearsal.close()
    }
  })
  return imported
}

function howFar({ keys, lines }: Imported): string {
  if (lines === 0) return 'Nothing was imported.'
  return `Everything up to line ${lines} was imported (${formatCount(keys, 'key')}), and nothing after it.`
}

/** `undefined` if there is no database. It opens for writing, so that one in use is refused before a long check. */
async function familiesAt(path: string): Promise<[string, StoredOptions][] | undefined> {
  try {
    return await writing(path, { create: false }, async (db) => db.cfNames.map((name) => [name, db.cf(name).options]))
  } catch (error) {
    if (hasCode(error, 'NOT_FOUND')) return undefined
    throw error
  }
}

/** The default family can take `ttl` and `merge` only now. */
async function create(path: string, rehearsal: Rehearsal): Promise<void> {
  await rehearsal.declare({ cf: DEFAULT, options: {} })
  await (await open(path, rehearsal.families.get(DEFAULT))).close()
}

async function* checkedLines(file: string, rehearsal?: Rehearsal): AsyncGenerator<Checked> {
  for await (const { number, text } of readJsonLines(file)) {
    let record
    try {
      record = parseLine(text)
      if ('options' in record) await rehearsal?.declare(record)
      else if (rehearsal) {
        if (!rehearsal.families.has(record.cf)) await rehearsal.declare({ cf: record.cf, options: {} })
        rehearsal.check(record)
      }
    } catch (error) {
      throw error instanceof RockeryError ? badLine(file, number, error.message, error.code) : error
    }
    yield { number, record }
  }
}

async function countLines(lines: AsyncIterable<Checked>, progress: Progress): Promise<number> {
  let last = 0
  for await (const { number } of lines) {
    last = number
    if (number % BATCH_ROWS === 0) progress(undefined, `${formatCount(number, 'line')} checked`)
  }
  return last
}

/** Writes rows in atomic batches, so that `imported` is exact whatever fails. */
class Loader {
  readonly #families = new Map<string, { family: Family; expires: boolean }>()
  #puts: { type: 'put'; cf: Family; key: Row['key']; value: Row['value']; expiresAt: number | undefined }[] = []
  #bytes = 0
  #line = 0

  constructor(
    readonly db: Database,
    readonly imported: Imported,
    readonly onStored: () => void,
  ) {}

  /** Stores all that comes before a failure of `lines`, too. */
  async addAll(lines: AsyncIterable<Checked>): Promise<void> {
    try {
      for await (const line of lines) await this.add(line)
    } finally {
      await this.#flush()
    }
  }

  async add({ number, record }: Checked): Promise<void> {
    if ('options' in record) {
      await this.#flush()
      await this.#declare(record)
      this.imported.lines = number
      return
    }
    const { cf, key, value, expiresAt } = record
    const { family, expires } = this.#families.get(cf) ?? (await this.#declare({ cf, options: {} }))
    // An exported key without a deadline has none, whatever its family's ttl.
    this.#puts.push({ type: 'put', cf: family, key, value, expiresAt: expires ? (expiresAt ?? Infinity) : expiresAt })
    this.#bytes += key.length + value.length
    this.#line = number
    if (this.#puts.length >= BATCH_ROWS || this.#bytes >= BATCH_BYTES) await this.#flush()
  }

  async #declare({ cf, options }: Declaration): Promise<{ family: Family; expires: boolean }> {
    const family = await this.db.createCf(cf, options)
    const target = { family, expires: family.options.ttl !== undefined }
    this.#families.set(cf, target)
    return target
  }

  async #flush(): Promise<void> {
    const puts = this.#puts
    if (puts.length === 0) return
    this.#puts = []
    this.#bytes = 0
    await this.db.tx(puts)
    const now = Date.now()
    this.imported.keys += puts.length
    this.imported.expired += puts.filter(({ expiresAt = Infinity }) => expiresAt <= now).length
    this.imported.lines = this.#line
    this.onStored()
  }
}
