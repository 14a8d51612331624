// A family together with the codecs through which one object sees it.
import { checkedOptions } from './arguments.js'
import { DEADLINE_BYTES } from './batch.js'
import type { Bytes } from './bytes.js'
import { binary, type Codec, decode, encode, type Input } from './codecs.js'
import type { FamilyInfo } from './handle.js'
import { type Codecs, codecRules } from './options.js'
import type { Position } from './range.js'

export class Table<K, V> {
  readonly keys: Codec<Input<K>, K>
  readonly values: Codec<Input<V>, V>
  /** How many bytes follow each stored value. */
  readonly trailer: number

  constructor(
    readonly info: FamilyInfo,
    codecs: Codecs<K, V> = {},
  ) {
    this.keys = (codecs.keys ?? binary) as Codec<Input<K>, K>
    this.values = (codecs.values ?? binary) as Codec<Input<V>, V>
    this.trailer = info.ttl === null ? 0 : DEADLINE_BYTES
  }

  static checked<K, V>(info: FamilyInfo, codecs: Codecs<K, V> | undefined): Table<K, V> {
    return new Table(info, checkedOptions('cf', codecs, codecRules))
  }

  encodeKey(key: Position<K>): Bytes {
    return encode(this.keys, key as Input<K>, 'key')
  }

  /** A key that stays as it is while a value is encoded, even if one codec with one buffer does both. */
  encodeKeyOfPair(key: Input<K>): Bytes {
    const bytes = this.encodeKey(key)
    return typeof bytes === 'string' || (this.keys as unknown) === binary ? bytes : Buffer.from(bytes)
  }

  encodeValue(value: Input<V>): Bytes {
    return encode(this.values, value, 'value')
  }

  /** Decodes a stored value. If `buffer` `isSpare`, the result may point into it. */
  decodeValue(buffer: Buffer, start: number, end: number, isSpare: boolean): V {
    return decode(this.values, buffer, start, Math.max(start, end - this.trailer), isSpare)
  }
}
