import type { StoredTask } from './format.js'
import type { Lease } from './lease.js'
import type { Ledger } from './ledger.js'
import type { Quarantine } from './quarantine.js'
import { isLastAttempt } from './transitions.js'

/** The tasks of one queue that were active at a crash, and wait for their turn in the quarantine. */
export class Suspects {
  readonly waiting: StoredTask[] = []
  running: Lease | undefined
  readonly #ledger: Ledger
  readonly #quarantine: Quarantine

  constructor(ledger: Ledger, quarantine: Quarantine) {
    this.#ledger = ledger
    this.#quarantine = quarantine
  }

  /** A suspect has the queue to itself for its last attempt, so that it does not die of a neighbour's crash. */
  get holdQueue(): boolean {
    const suspect = this.running?.task ?? this.waiting.at(0)
    return suspect !== undefined && isLastAttempt(suspect, this.#ledger.settings)
  }

  /** The suspect that may run now, if any. Its lease must become `running`. `retry` is as for the quarantine. */
  admit(isQueueBusy: boolean, retry: () => void): StoredTask | undefined {
    if (this.running) return undefined
    const { waiting } = this
    for (let task; waiting.length > 0 && !task;) {
      task = this.#ledger.current(waiting[0])
      waiting.splice(0, 1, ...(task ? [task] : []))
    }
    if (waiting.length === 0 || (this.holdQueue && isQueueBusy)) return undefined
    return this.#quarantine.enter(waiting[0], retry) ? waiting.shift() : undefined
  }

  vacate(lease: Lease): void {
    if (lease !== this.running) return
    this.running = undefined
    this.#quarantine.leave()
  }
}
