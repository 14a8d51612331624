import { checkedOptions } from './arguments.js'
import type { Attempt } from './attempt.js'
import type { Input } from './codecs.js'
import { type Family, tableOf } from './family.js'
import { checkedDeadline, type Expiry, expiryRules } from './options.js'
import { Reader } from './reader.js'
import type { Staged } from './staged.js'
import type { Table } from './table.js'

/**
 * What a transaction's function is given. Its reads see one moment and its own writes, scans included. Its writes are
 * staged, and stored together when the function returns. After that it gives `CLOSED`.
 */
export class Transaction<K = Buffer, V = Buffer> extends Reader<K, V> {
  /** @internal */
  readonly attempt: Attempt

  /** @internal */
  constructor(attempt: Attempt, table: Table<K, V>) {
    super(attempt, table)
    this.attempt = attempt
  }

  /** Stages a put. `ttl` overrides the family's, and counts from now. */
  put(key: Input<K>, value: Input<V>, options?: Expiry): void {
    const { table, attempt } = this
    attempt.check()
    const deadline = options === undefined ? undefined : checkedDeadline(checkedOptions('tx.put', options, expiryRules))
    const keyBytes = table.encodeKeyOfPair(key)
    const valueBytes = table.encodeValue(value)
    attempt.stage(table.info).put(table.info, keyBytes, valueBytes, deadline)
    attempt.tally()
  }

  /** Stages a delete. */
  delete(key: Input<K>): void {
    const { table, attempt } = this
    attempt.check()
    const keyBytes = table.encodeKey(key)
    attempt.stage(table.info).delete(table.info, keyBytes)
    attempt.tally()
  }

  /** Stages a merge. It reads nothing, so it conflicts with nothing. */
  merge(key: Input<K>, value: Input<V>): void {
    const { table, attempt } = this
    attempt.check()
    const keyBytes = table.encodeKeyOfPair(key)
    const valueBytes = table.encodeValue(value)
    attempt.stage(table.info).merge(table.info, keyBytes, valueBytes)
    attempt.tally()
  }

  /** The same transaction, for another family and with that family's codecs. */
  cf<FK, FV>(family: Family<FK, FV>): Transaction<FK, FV>
  /** The same transaction, for another family and as bytes. */
  cf(name: string): Transaction
  cf(family: unknown): Transaction<unknown, unknown> {
    this.attempt.check()
    return new Transaction(this.attempt, tableOf(this.attempt.handle, family))
  }

  /** @internal */
  override staged(): Staged | undefined {
    return this.attempt.staged(this.table.info)
  }
}
