// From a family's stored settings back to the options that give them.
import type { FamilyInfo } from './handle.js'
import { type Codecs, type FamilyOptions, MERGES } from './options.js'
import { OF_FAMILY } from './rocksdb-names.js'
import { COMPRESSIONS } from './rocksdb-options.js'

type Stored = Omit<FamilyOptions, keyof Codecs>

/** What has an option of our own is given as that, and the rest under `rocksdb`, as RocksDB spells it. */
export function storedOptions({ given, ttl, merge }: FamilyInfo): Stored {
  const options: Stored = {}
  const rest = new Map(Object.entries(given).filter(([name]) => OF_FAMILY.has(name)))

  const compression = Object.entries(COMPRESSIONS).find(([, name]) => name === given.compression)?.[0]
  if (compression !== undefined) {
    options.compression = compression as Stored['compression']
    rest.delete('compression')
  }
  const prefixLength = /^rocksdb\.FixedPrefix\.(\d+)$/.exec(given.prefix_extractor ?? '')?.[1]
  if (prefixLength !== undefined) {
    options.prefixLength = Number(prefixLength)
    rest.delete('prefix_extractor')
  }
  if (ttl !== null) options.ttl = ttl || Infinity
  if (merge !== null && merge.operator in MERGES && !('separator' in merge && merge.separator !== '')) {
    options.merge = merge.operator as Stored['merge']
    rest.delete('merge_operator')
  }
  if (rest.size > 0) options.rocksdb = Object.fromEntries(rest)
  return options
}
