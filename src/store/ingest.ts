// Bulk loads: entries are encoded here while a thread writes the ones before to table files.
import { anObject, invalid } from './arguments.js'
import { Operations } from './batch.js'
import type { Input } from './codecs.js'
import type { Handle } from './handle.js'
import { addon, job, native } from './native.js'
import { checkedDeadline } from './options.js'
import type { Table } from './table.js'

/** What `ingest` takes: an entry as a cursor gives it, or a pair as a `Map` does. */
export type IngestEntry<K = Buffer, V = Buffer> =
  { key: Input<K>; value: Input<V>; expiresAt?: number } | readonly [key: Input<K>, value: Input<V>]

/** Encoding this much takes a few milliseconds at most. */
const CHUNK_BYTES = 1 << 20
const CHUNK_ENTRIES = 4096

type Entries = Iterable<unknown> | AsyncIterable<unknown>

export async function ingest(handle: Handle, table: Table<unknown, unknown>, entries: Entries): Promise<number> {
  handle.checkWritable()
  if (
    typeof entries !== 'object' ||
    entries === null ||
    !(Symbol.asyncIterator in entries || Symbol.iterator in entries)
  ) {
    throw invalid('the entries of ingest', 'an iterable or an async iterable', entries)
  }
  const load = native(() => addon.ingestion(handle.id, table.info.id))
  const puts = new Operations()
  let count = 0
  let writing: Promise<unknown> | undefined

  /** Gives whether it is time to send. */
  const add = (entry: unknown): boolean => {
    const isPair = Array.isArray(entry) && entry.length === 2
    if (!isPair && !anObject.accepts(entry))
      throw invalid(`entry ${count} of ingest`, '{ key, value } or [key, value]', entry)
    const { key, value, expiresAt } = (isPair ? { key: entry[0], value: entry[1] } : entry) as Record<string, unknown>
    puts.put(table.info, table.encodeKeyOfPair(key), table.encodeValue(value), checkedDeadline({ expiresAt }))
    count++
    return puts.length >= CHUNK_BYTES || puts.count >= CHUNK_ENTRIES
  }
  const send = async (): Promise<void> => {
    await writing
    handle.check()
    writing = job(handle, (id) => addon.ingest(handle.id, id, load, puts.buffer, puts.length, false))
    // It is awaited later.
    writing.catch(() => {})
    puts.clear()
  }

  try {
    if (Symbol.asyncIterator in entries) {
      for await (const entry of entries) if (add(entry)) await send()
    } else {
      for (const entry of entries) if (add(entry)) await send()
    }
    await writing
    handle.check()
    await handle.inOrder((id) => addon.ingest(handle.id, id, load, puts.buffer, puts.length, true))
    return count
  } finally {
    await writing?.catch(() => {})
    addon.release(handle.id, load)
  }
}
