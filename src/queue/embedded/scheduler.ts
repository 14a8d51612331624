import { show } from '../../store/arguments.js'
import { Alarm } from '../clock.js'
import type { Timing } from '../options.js'
import type { NewTask, ScheduleRecord } from '../task-store.js'
import { nextTime } from '../timing.js'
import { warn } from '../warnings.js'
import type { Change } from './change.js'
import { decodeSchedule, encodeSchedule, type Schedule } from './format.js'
import { numbered } from './intake.js'
import { type Ledger, RETRY_DELAY } from './ledger.js'
import { add } from './transitions.js'

/** Fires the schedules of a queue. A task and its schedule's next time are one write, so each time fires once. */
export class Scheduler {
  readonly #ledger: Ledger
  readonly #alarm: Alarm
  /** When to look at each schedule. What is stored decides, so one of these may be early or spare. */
  readonly #times = new Map<string, number>()

  constructor(ledger: Ledger) {
    this.#ledger = ledger
    this.#alarm = new Alarm(ledger.storage.clock, 'wall', () => this.#fireDue())
  }

  async recover(): Promise<void> {
    for (const { name, nextAt } of await this.list()) this.#expect(name, nextAt)
  }

  stop(): void {
    this.#times.clear()
    this.#alarm.clear()
  }

  async list(): Promise<ScheduleRecord[]> {
    const { storage, keys } = this.#ledger
    await this.#ledger.written()
    const prefix = keys.schedule('')
    const entries = await storage.handle.tasks.prefixIterator(prefix).toArray()
    return entries.map(({ key, value }) => {
      const { timing, nextAt, task } = decodeSchedule(value)
      return { name: key.toString('utf8', prefix.length), ...timing, nextAt, payload: task.payload }
    })
  }

  set(name: string, timing: Timing, task: NewTask): Promise<void> {
    return this.#update(name, this.#ledger.settings.sync, (old, { now }) => {
      // Given again at a restart, it must neither fire twice nor lose the time that it missed.
      const isSame = old && JSON.stringify(old.timing) === JSON.stringify(timing)
      return { timing, task, nextAt: isSame ? old.nextAt : nextTime(timing, now, now) }
    })
  }

  async remove(name: string): Promise<boolean> {
    let existed = false
    await this.#update(name, this.#ledger.settings.sync, (old) => void (existed = old !== undefined))
    return existed
  }

  #update(
    name: string,
    sync: boolean | undefined,
    decide: (old: Schedule | undefined, change: Change) => Schedule | undefined,
  ): Promise<void> {
    const key = this.#ledger.keys.schedule(name)
    let schedule: Schedule | undefined
    const fill = (change: Change): void => {
      const old = change.read(key)
      schedule = decide(old && decodeSchedule(old), change)
      if (old || schedule) change.write(key, schedule && encodeSchedule(schedule), false)
    }
    const outcome = (stored: boolean): void => {
      if (stored && schedule) this.#expect(name, schedule.nextAt)
      else if (stored) this.#times.delete(name)
    }
    return this.#ledger.write({ fill, outcome }, sync)
  }

  #expect(name: string, time: number): void {
    if (this.#ledger.storage.closed) return
    this.#times.set(name, time)
    this.#alarm.set(time)
  }

  #fireDue(): void {
    const { clock } = this.#ledger.storage
    for (const [name, time] of Array.from(this.#times)) {
      if (time > clock.wall()) this.#alarm.set(time)
      else {
        this.#times.delete(name)
        this.#update(name, false, (old, change) => old && this.#fire(name, old, change)).catch((error) => {
          this.#ledger.warn(error)
          this.#expect(name, clock.wall() + RETRY_DELAY)
        })
      }
    }
  }

  #fire(name: string, schedule: Schedule, change: Change): Schedule {
    const { timing, task, nextAt } = schedule
    if (nextAt > change.now) return schedule
    if (this.#ledger.hasRoomFor(1)) add(change, numbered(this.#ledger, [task])[0], task.extras?.keepLast)
    else warn(`The queue ${show(this.#ledger.name)} is full, so ${show(name)} added no task.`)
    return { timing, task, nextAt: nextTime(timing, nextAt, change.now) }
  }
}
