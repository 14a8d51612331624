import { Alarm } from '../clock.js'
import { failureOf } from '../failure.js'
import { timedOut } from '../lease-errors.js'
import { DEFAULT_ACK_TIMEOUT } from '../options.js'
import type { Lease } from './lease.js'
import type { Ledger } from './ledger.js'
import type { Roster } from './roster.js'

/** Takes a task from the worker that has held it for the queue's `ackTimeout`. One timer serves all leases. */
export class Deadlines {
  readonly #ledger: Ledger
  readonly #roster: Roster
  readonly #alarm: Alarm

  constructor(ledger: Ledger, roster: Roster) {
    this.#ledger = ledger
    this.#roster = roster
    // After a blocked event loop timers run first. Handlers whose I/O has completed meanwhile get to finish.
    this.#alarm = new Alarm(ledger.storage.clock, 'monotonic', () => setImmediate(() => this.#expire()))
  }

  /** Gives the lease a full time-out from `now`, on the monotonic clock. */
  renew(lease: Lease, now: number): void {
    this.#alarm.set((lease.deadline = now + (this.#ledger.settings.ackTimeout ?? DEFAULT_ACK_TIMEOUT)))
  }

  stop(): void {
    this.#alarm.clear()
  }

  #expire(): void {
    const now = this.#ledger.storage.clock.monotonic()
    for (const lease of this.#roster.leases()) {
      if (lease.deadline > now) this.#alarm.set(lease.deadline)
      else {
        const reason = timedOut(lease.id)
        lease.revoke(reason, { type: 'nack', error: failureOf(reason), delay: 0 })
      }
    }
  }
}
