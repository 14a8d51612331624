import { word } from '../exchange/subjects.js'
import { Alarm } from '../queue/clock.js'
import type { Timing } from '../queue/options.js'
import type { NewTask, ScheduleRecord } from '../queue/task-store.js'
import { nextTime } from '../queue/timing.js'
import { created, envelopeOf } from './intake.js'
import type { NatsQueue } from './queue.js'
import { replacing, update, valueIn } from './records.js'

interface Schedule {
  readonly name: string
  readonly timing: Timing
  readonly nextAt: number
  readonly task: NewTask
}

/** Fires a queue's schedules. Every node that uses the queue tries; the task and the next time are one batch, so one wins. */
export class Scheduler {
  readonly #queue: NatsQueue
  readonly #alarm: Alarm
  #isStopped = false

  constructor(queue: NatsQueue) {
    this.#queue = queue
    this.#alarm = new Alarm(queue.clock, 'wall', () => void this.fireDue().catch((error) => queue.warn(error)))
  }

  stop(): void {
    this.#isStopped = true
    this.#alarm.clear()
  }

  async set(name: string, timing: Timing, task: NewTask): Promise<void> {
    // Refuses now what it could not add later.
    created(this.#queue, task)
    const now = this.#queue.clock.wall()
    const { nextAt } = await update<Schedule>(this.#queue.stream, this.#subject(name), (old) => {
      const isSame = old && JSON.stringify(old.timing) === JSON.stringify(timing)
      return { name, timing, task, nextAt: isSame ? old.nextAt : nextTime(timing, now, now) }
    })
    this.#expect(nextAt)
  }

  async remove(name: string): Promise<boolean> {
    const { stream } = this.#queue
    let existed = false
    // A firing may replace the record under this.
    for (let record; (record = await stream.last(this.#subject(name))); existed = true) await stream.delete(record.seq)
    return existed
  }

  async list(): Promise<ScheduleRecord[]> {
    const byName = new Map<string, ScheduleRecord>()
    for await (const record of this.#queue.stream.walk('schedule')) {
      const { name, timing, nextAt, task } = valueIn<Schedule>(record)
      byName.set(name, { name, ...timing, nextAt, payload: task.payload })
    }
    return [...byName.values()].toSorted((a, b) => (a.name < b.name ? -1 : 1))
  }

  async fireDue(): Promise<void> {
    const { stream, clock } = this.#queue
    // A record that fires is stored anew, and so comes round again in the walk.
    for await (const record of stream.walk('schedule')) {
      const schedule = valueIn<Schedule>(record)
      const now = clock.wall()
      if (this.#isStopped) return
      if (schedule.nextAt > now) this.#expect(schedule.nextAt)
      else {
        const next = replacing(record.subject, record, {
          ...schedule,
          nextAt: nextTime(schedule.timing, schedule.nextAt, now),
        })
        const task = created(this.#queue, schedule.task)
        const isTaken = task.key !== undefined && (await stream.last(stream.subjects.holderOf(task.key)))
        const hasFired = await stream.use('fire a schedule of', () =>
          stream.publish(isTaken ? [next] : [envelopeOf(stream, task), next]),
        )
        if (hasFired && !isTaken) stream.tally.count('added')
      }
    }
  }

  #expect(time: number): void {
    if (!this.#isStopped) this.#alarm.set(time)
  }

  #subject(name: string): string {
    return this.#queue.stream.subjects.of('schedule', word(name))
  }
}
