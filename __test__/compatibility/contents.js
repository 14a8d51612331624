// What format-1.json and format-1-nats.json hold. Like those files, it must not change.
import { binary, int64, json, msgpack, ordered, utf8 } from 'rockery'

export const FAR = Date.UTC(2500, 0)
export const CENTURIES = 1e13
export const COMPRESSIONS = ['none', 'snappy', 'lz4', 'lz4hc', 'zstd', 'zlib', 'bzip2']
export const TEXT = 'fern '.repeat(100)
export const CARRIER = { traceparent: `00-${'2'.repeat(32)}-${'1'.repeat(16)}-01` }
export const FAILURE = { message: 'No ferns', name: 'RangeError', code: 'E_FERNS', stack: 'No ferns\n    at pick' }
export const NATS_OPTIONS = { attempts: 3, backoff: { initial: 5, factor: 3, max: 50 }, ackTimeout: Infinity }
export const OPTIONS = { ...NATS_OPTIONS, keepDone: 7, maxLength: 50, rateLimit: { count: 100, per: 1000 }, sync: true }

const rich = { at: new Date(1e12), big: 2n ** 70n, bytes: Buffer.of(0, 255), set: new Set([1]), none: undefined }

/** By family: its options, a row in a table file, and a later row in the log. */
export const families = {
  ...Object.fromEntries(
    COMPRESSIONS.map((compression) => [
      compression,
      [{ compression, keys: utf8, values: utf8 }, ['a', TEXT], ['b', 'é']],
    ]),
  ),
  binary: [{ keys: binary }, [Buffer.of(0), Buffer.of(255)], [Buffer.of(255), Buffer.of()]],
  json: [{ keys: utf8, values: json() }, ['a', { list: [1, null] }], ['b', 'text']],
  msgpack: [{ keys: utf8, values: msgpack() }, ['a', rich], ['b', { map: new Map([[1, rich]]) }]],
  ordered: [{ keys: ordered, values: int64 }, [-1.5, -(2n ** 63n)], [['a', 2, true], 7n]],
  prefixed: [{ keys: utf8, values: utf8, prefixLength: 2 }, ['aa1', 'table'], ['ab1', 'log']],
  tuned: [{ keys: utf8, values: utf8, rocksdb: { enable_blob_files: 'true' } }, ['a', TEXT], ['b', 'log']],
}

/** By operator: its codec, an operand in a table file, one in the log, and their result. */
export const merges = { add: [int64, 5n, -7n, -2n], max: [utf8, 'z', 'a', 'z'], append: [utf8, 'a', 'b', 'ab'] }
