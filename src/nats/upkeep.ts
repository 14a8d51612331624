// Looking at and changing the tasks of a queue on JetStream. Only dead and delayed ones can be found by their id.
import { setTimeout as sleep } from 'node:timers/promises'
import { DEFAULT_ATTEMPTS } from '../queue/options.js'
import { PAGE_BYTES, PageEnds } from '../queue/pages.js'
import type { TaskCounts, TaskState } from '../queue/reports.js'
import type { TaskRecord } from '../queue/task-store.js'
import { show } from '../store/arguments.js'
import { RockeryError } from '../store/errors.js'
import { BANDS, LANES } from './format.js'
import { store } from './intake.js'
import type { NatsQueue } from './queue.js'
import { taskIn } from './stream.js'
import { unsupported } from './unsupported.js'

const LONGEST_COUNT_PAUSE = 128

export class Upkeep {
  readonly #queue: NatsQueue
  readonly #pageEnds = new PageEnds<number>()

  constructor(queue: NatsQueue) {
    this.#queue = queue
  }

  /** Consumers hear of a write after its writer does, so while the stream is at rest this waits for them to agree with it. */
  async counts(): Promise<TaskCounts> {
    const { client, stream } = this.#queue
    await client.settled()
    for (let pause = 1, before; ; pause *= 2) {
      const [counts, stored] = await Promise.all([this.#countLanes(), stream.countTasks()])
      const total = counts.ready + counts.delayed + counts.active + counts.dead
      if (total === stored || stored !== (before ??= stored) || pause > LONGEST_COUNT_PAUSE) return counts
      await sleep(pause)
    }
  }

  /** Each lane is counted at its own moment. */
  async #countLanes(): Promise<TaskCounts> {
    const { stream } = this.#queue
    const consumers = await Promise.all(LANES.map((lane) => stream.consumer(lane)))
    const [high, normal, low, delayed, dead] = consumers.map((consumer) => consumer?.num_pending ?? 0)
    const active = consumers.reduce((sum, consumer) => sum + (consumer?.num_ack_pending ?? 0), 0)
    return { ready: high + normal + low, delayed, active, dead }
  }

  async isIdle(): Promise<boolean> {
    const { client, stream } = this.#queue
    await client.settled()
    const { ready, delayed, active } = await this.#countLanes()
    if (ready + delayed + active > 0) return false
    // Counts trail the stream, so it has the last word. A task that moved between two looks was stored anew.
    const before = (await stream.info())?.state
    if (!before?.messages) return true
    const firsts = await Promise.all([...BANDS, 'delayed'].map((lane) => stream.first(lane)))
    return !firsts.some(Boolean) && before.last_seq === (await stream.info())?.state.last_seq
  }

  /** `Infinity` if no task is ready. */
  async oldestReadyAt(): Promise<number> {
    const { stream } = this.#queue
    const times = BANDS.map(async (band) => {
      const consumer = await stream.consumer(band)
      const next = consumer && (await stream.first(band, consumer.delivered.stream_seq + 1))
      return next ? taskIn(next).addedAt : Infinity
    })
    return Math.min(...(await Promise.all(times)))
  }

  async list(state: TaskState, limit: number, after: string | undefined): Promise<TaskRecord[]> {
    if (state !== 'dead') throw unsupported(`list('${state}')`)
    const from = after === undefined ? 0 : (this.#pageEnds.get(after) ?? (await this.#find('dead', after))?.seq)
    if (from === undefined)
      throw new RockeryError(
        'NOT_FOUND',
        `Cannot list after ${show(after)}: no dead task has that id. Start without after.`,
      )
    const page: TaskRecord[] = []
    let [size, last] = [0, 0]
    for await (const message of this.#queue.stream.walk(state, from + 1)) {
      const { id, payload, priority = 0, spent = 0, attempts, key, addedAt, time, error } = taskIn(message)
      const maxAttempts = attempts ?? this.#queue.settings.attempts ?? DEFAULT_ATTEMPTS
      page.push({ id, state, payload, priority, attempts: spent, maxAttempts, key, addedAt, finishedAt: time, error })
      last = message.seq
      if (page.length === limit || (size += payload.length) >= PAGE_BYTES) break
    }
    if (page.length > 0) this.#pageEnds.set(page[page.length - 1].id, last)
    return page
  }

  async retry(id: string): Promise<boolean> {
    const { stream } = this.#queue
    const message = (await this.#find('dead', id)) ?? (await this.#find('delayed', id))
    if (!message) return false
    const task = taskIn(message)
    const messageId = `${id} ${message.seq} retry`
    if (message.header.has('Nats-Schedule')) {
      // The server makes it ready, and so does it once even if it was about to.
      const due = stream.subjects.envelope({ ...task, time: 0 }, 'delayed', messageId)
      const headers = { ...due.headers, 'Nats-Expected-Last-Subject-Sequence': String(message.seq) }
      return stream.use('retry a task of', () => stream.publish([{ ...due, headers }]))
    }
    const holder = await store(stream, { ...task, spent: undefined, time: undefined }, messageId)
    if (holder !== id)
      throw new RockeryError(
        'EXISTS',
        `Cannot retry the task ${id}: the task ${holder} has its key ${show(task.key)}. Retry it after that one.`,
      )
    return stream.delete(message.seq)
  }

  async purge(state: Exclude<TaskState, 'active'>): Promise<number> {
    const { client, stream } = this.#queue
    await client.settled()
    let purged = 0
    for (const lane of state === 'ready' ? BANDS : state === 'done' ? [] : [state]) {
      const consumer = await stream.consumer(lane)
      if (!consumer?.num_pending) continue
      // A purge by subject would take the running tasks too, and a crash of their worker would then lose them.
      if (consumer.num_ack_pending === 0) {
        const purge = () => client.manager.streams.purge(stream.name, { filter: stream.subjects.lane(lane) })
        purged += (await stream.look(purge))?.purged ?? 0
        continue
      }
      let left = consumer.num_pending
      for await (const { seq } of stream.walk(lane, consumer.delivered.stream_seq + 1)) {
        purged += Number(await stream.delete(seq))
        if (--left === 0) break
      }
    }
    return purged
  }

  async #find(lane: 'dead' | 'delayed', id: string) {
    const { stream } = this.#queue
    return /^[\w-]{1,64}$/.test(id) ? stream.last(stream.subjects.of(lane, id, '*')) : undefined
  }
}
