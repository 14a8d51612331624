import type { Origin } from './format.js'

/**
 * Where the acks of a delivery go. Few tasks need the fields after `deliveries`, so those are read on demand.
 *
 *     $JS.ACK. ... .CONSUMER.DELIVERIES.SEQ.PLACE_IN_CONSUMER.NANOSECONDS.PENDING
 */
export class Address implements Origin {
  readonly subject: string
  readonly consumer: string
  readonly deliveries: number
  readonly #numbersAt: number

  constructor(subject: string) {
    let at = subject.length
    for (let dots = 0; dots < 5 && at > 0;) if (subject[--at] === '.') dots++
    this.subject = subject
    this.consumer = subject.slice(subject.lastIndexOf('.', at - 1) + 1, at)
    this.deliveries = Number(subject.slice(at + 1, subject.indexOf('.', at + 1)))
    this.#numbersAt = at + 1
  }

  get seq(): number {
    return Number(this.#field(1))
  }

  /** When it was stored, as text, since a number would lose digits. */
  get nanoseconds(): string {
    return this.#field(3)
  }

  get storedAt(): number {
    return Math.floor(Number(this.nanoseconds) / 1e6)
  }

  #field(index: number): string {
    return this.subject.slice(this.#numbersAt).split('.')[index]
  }
}
