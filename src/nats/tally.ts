// The running totals of a queue. Each node counts in memory, and adds its counts to one shared record.
import type { TaskTotals } from '../queue/reports.js'
import { replacing, valueIn } from './records.js'
import type { Stream } from './stream.js'

const INTERVAL = 1000

const none = (): TaskTotals => ({ added: 0, completed: 0, failed: 0 })

export class Tally {
  readonly #stream: Stream
  #unsent = none()
  #timer: NodeJS.Timeout | undefined
  #sending: Promise<void> = Promise.resolve()

  constructor(stream: Stream) {
    this.#stream = stream
  }

  count(what: keyof TaskTotals, count = 1): void {
    this.#unsent[what] += count
    this.#timer ??= setTimeout(() => void this.send(), INTERVAL).unref()
  }

  /** Never rejects. Counts whose fate is unknown are dropped, since sending them again might count them twice. */
  send(): Promise<void> {
    if (!this.#timer) return this.#sending
    const unsent = this.#unsent
    this.forget()
    return (this.#sending = this.#sending.then(() => this.#add(unsent)).catch(() => {}))
  }

  forget(): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#unsent = none()
  }

  async read(): Promise<TaskTotals> {
    await this.send()
    const record = await this.#stream.last(this.#subject)
    return record ? valueIn(record) : none()
  }

  get #subject(): string {
    return this.#stream.subjects.of('settings', 'totals')
  }

  /** Unlike `update`, it does not bring a destroyed queue back. */
  async #add({ added, completed, failed }: TaskTotals): Promise<void> {
    for (let isStored = false; !isStored;) {
      const record = await this.#stream.last(this.#subject)
      const old = record ? valueIn<TaskTotals>(record) : none()
      const sums = { added: old.added + added, completed: old.completed + completed, failed: old.failed + failed }
      isStored = await this.#stream.publish([replacing(this.#subject, record, sums)])
    }
  }
}
