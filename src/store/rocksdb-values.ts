// The kinds of value that RocksDB's options take. Its own parser reads -1 as 2^64 - 1 and '1.5x' as 1, so we check first.
import { resolve } from 'node:path'
import { show } from './arguments.js'

/** What an option takes. */
export interface Kind {
  readonly expected: string
  /** The value as the OPTIONS file spells it, or `undefined` if it is not of this kind. */
  spell(text: string): string | undefined
}

export const flag: Kind = {
  expected: 'true or false',
  spell: (text) => (/^(true|1)$/i.test(text) ? 'true' : /^(false|0)$/i.test(text) ? 'false' : undefined),
}

/** It may end in K, M, G or T, as in RocksDB. */
export function integer(min: number, max = Number.MAX_SAFE_INTEGER): Kind {
  return {
    expected: `an integer from ${min} to ${max}`,
    spell(text) {
      const [, digits, unit] = /^(-?\d+)([KMGT]?)$/.exec(text.toUpperCase()) ?? []
      const value = Number(digits) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit)
      return value >= min && value <= max ? String(value) : undefined
    },
  }
}

export function decimal(min: number, max: number): Kind {
  return {
    expected: `a number from ${min} to ${max}`,
    spell: (text) => (text.trim() && Number(text) >= min && Number(text) <= max ? String(Number(text)) : undefined),
  }
}

export function zeroOr(kind: Kind): Kind {
  return { expected: `0, or ${kind.expected}`, spell: (text) => (text === '0' ? text : kind.spell(text)) }
}

export function listOf(kind: Kind): Kind {
  return {
    expected: `a list of which each item is ${kind.expected}`,
    spell(text) {
      const items = text === '' ? [] : text.split(/[:,]/).map((item) => kind.spell(item.trim()))
      return items.includes(undefined) ? undefined : items.join(':')
    },
  }
}

const SYNONYMS = new Map([
  ['no', 'none'],
  ['bz2', 'bzip2'],
  ['skipanycorruptedrecord', 'skipanycorruptedrecords'],
])

/** `'kLZ4Compression'` and `'Lz4'` both give `'lz4'`. */
function gist(name: string): string {
  const word = name
    .toLowerCase()
    .replace(/[_-]/g, '')
    .replace(/^k|compaction(stop)?style|compression(option)?$|recovery$|operator$/g, '')
    .replace(/(?<=debug|info|warn|error|fatal|header)level$/, '')
  return SYNONYMS.get(word) ?? word
}

/** One of RocksDB's `names`, whole or without what they have in common, in any letter case. */
export function choice(names: string): Kind {
  const byGist = new Map(names.split(/\s+/).map((name) => [gist(name), name]))
  return { expected: `one of ${[...byGist.keys()].map(show).join(', ')}`, spell: (text) => byGist.get(gist(text)) }
}

export function matching(expected: string, pattern: RegExp): Kind {
  return { expected, spell: (text) => (pattern.test(text) ? text : undefined) }
}

/** Absolute, since it is stored. RocksDB would trim a space at its end. */
export const folder: Kind = {
  expected: "a path, or '' for the database's own folder",
  spell: (text) => (text === '' ? '' : /[;{}]|\s$/.test(resolve(text)) ? undefined : resolve(text)),
}

export const prefixLength: Kind = {
  expected: 'an integer from 1 to 65536',
  spell(text) {
    const length = integer(1, 65_536).spell(text)
    return length && `rocksdb.FixedPrefix.${length}`
  },
}

export const prefixExtractor: Kind = {
  expected: "'fixed:N', 'capped:N' or 'nullptr'",
  spell(text) {
    const [, kind, length] = /^(?:rocksdb\.)?(fixed|capped)(?::|Prefix\.)(\d+)$/i.exec(text) ?? []
    if (kind === undefined) return text === 'nullptr' ? text : undefined
    return kind.toLowerCase() === 'fixed'
      ? prefixLength.spell(length)
      : prefixLength.spell(length)?.replace('Fixed', 'Capped')
  },
}

export const rateLimit: Kind = {
  expected: "'bytesPerSecond,refillMicros,fairness', from 65536, 1000 and 1 to 2^40, 1000000 and 100, or '' for none",
  spell(text) {
    if (text === '') return text
    const [rate, refill = '100000', fairness = '10', ...rest] = text.split(/[:,]/).map((part) => part.trim())
    const parts = [
      integer(65_536, 2 ** 40).spell(rate),
      integer(1000, 1e6).spell(refill),
      integer(1, 100).spell(fairness),
    ]
    return rest.length > 0 || parts.includes(undefined) ? undefined : parts.join()
  },
}
