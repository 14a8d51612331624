import { randomUUID } from 'node:crypto'
import { AckPolicy, type ConsumerInfo, RetentionPolicy, type StoredMsg, type StreamInfo } from '@nats-io/jetstream'
import { show } from '../store/arguments.js'
import { RockeryError } from '../store/errors.js'
import { carry } from './carrier.js'
import {
  asBuffer,
  type Client,
  codeOf,
  DUPLICATE_IN_BATCH,
  NO_CONSUMER,
  NO_STREAM,
  toHeaders,
  WRONG_SEQUENCE,
} from './client.js'
import { decodeTask, type Envelope, FORMAT_VERSION, type Lane, LANES, type NatsTask, Subjects } from './format.js'
import { Tally } from './tally.js'

/** The server hands a task on this long after its worker last gave a sign of life, whatever the `ackTimeout`. */
export const ACK_WAIT = 5000
/** The server's limit for an atomic batch. */
export const LARGEST_BATCH = 1000
const NO_MESSAGE = [10_037, 10_043, 10_057]

export const taskIn = ({ header, data, seq, time }: StoredMsg): NatsTask =>
  decodeTask(header, asBuffer(data), { seq, storedAt: +time })

/** The stream of one queue, and its consumers. It is made by the first write, and again after it has been destroyed. */
export class Stream {
  readonly subjects: Subjects
  readonly name: string
  readonly tally = new Tally(this)
  /** Whether its tasks are delivered one at a time, as a durable subscription's are. */
  isOrdered = false
  readonly #client: Client
  readonly #queue: string
  #made: Promise<void> | undefined

  constructor(client: Client, queue: string) {
    this.#client = client
    this.#queue = queue
    this.subjects = new Subjects(client.namespace, queue)
    this.name = this.subjects.stream
  }

  /** Runs `attempt` on a stream that exists, until it succeeds. Attempts begin in the order of the calls. */
  use<T>(what: string, attempt: () => Promise<T>): Promise<T> {
    let made: Promise<void> | undefined
    const forget = (): void => void (this.#made === made && this.forget())
    return this.#client.persist(
      `${what} the queue ${show(this.#queue)}`,
      () => (made = this.#made ??= this.#make()).then(attempt),
      forget,
    )
  }

  /** Gives `undefined` for a queue that does not exist, and does not make it. */
  look<T>(attempt: () => Promise<T>): Promise<T | undefined> {
    return this.#client.persist(`read the queue ${show(this.#queue)}`, () => {
      return attempt().catch((error) =>
        [NO_STREAM, NO_CONSUMER].includes(codeOf(error)) ? undefined : Promise.reject(error),
      )
    })
  }

  /** The stream may be gone. */
  forget(): void {
    this.#made = undefined
  }

  /** Stores all of the messages or none. Gives `false` if a header that expects a sequence number has stopped them. */
  async publish(envelopes: readonly Envelope[]): Promise<boolean> {
    const client = this.#client
    try {
      const batch = envelopes.length > 1 ? randomUUID() : undefined
      const placed = ({ headers, body, carrier }: Envelope, index: number, commit?: string) => {
        const all = toHeaders(
          batch
            ? { ...headers, 'Nats-Batch-Id': batch, 'Nats-Batch-Sequence': `${index + 1}`, 'Nats-Batch-Commit': commit }
            : headers,
        )
        return carrier ? carry(all, carrier, client.maxPayload - body.length) : all
      }
      for (let index = 0; index < envelopes.length - 1; index++) {
        client.send(envelopes[index].subject, envelopes[index].body, { headers: placed(envelopes[index], index) })
      }
      const last = envelopes[envelopes.length - 1]
      await client.ask(last.subject, last.body, placed(last, envelopes.length - 1, '1'))
      return true
    } catch (error) {
      // An earlier try has stored the batch, and only its answer was lost.
      if (codeOf(error) === DUPLICATE_IN_BATCH) return true
      if (WRONG_SEQUENCE.includes(codeOf(error))) return false
      throw error
    }
  }

  last(subject: string): Promise<StoredMsg | undefined> {
    return this.#message({ last_by_subj: subject })
  }

  first(lane: string, from = 1): Promise<StoredMsg | undefined> {
    return this.#message({ seq: from, next_by_subj: this.subjects.lane(lane) })
  }

  /** The messages of a lane, from the sequence number `from`. */
  async *walk(lane: string, from = 1): AsyncGenerator<StoredMsg> {
    for (let message; (message = await this.first(lane, from)); from = message.seq + 1) {
      yield message
    }
  }

  /** Gives whether it was there. */
  async delete(sequence: number): Promise<boolean> {
    const remove = () => this.#client.manager.streams.deleteMessage(this.name, sequence, false)
    return (
      (await this.look(() =>
        remove().catch((error) => (NO_MESSAGE.includes(codeOf(error)) ? false : Promise.reject(error))),
      )) ?? false
    )
  }

  /** With a `lane`, it lists that lane's subjects too. */
  info(lane?: string): Promise<StreamInfo | undefined> {
    const options = lane === undefined ? undefined : { subjects_filter: this.subjects.lane(lane) }
    return this.look(() => this.#client.manager.streams.info(this.name, options))
  }

  /** The messages that are not records. */
  async countTasks(): Promise<number> {
    const infos = await Promise.all([this.info('settings'), this.info('schedule')])
    const records = infos.flatMap((info) => Object.values(info?.state.subjects ?? {}))
    return records.reduce((rest, count) => rest - count, infos[0]?.state.messages ?? 0)
  }

  consumer(lane: Lane): Promise<ConsumerInfo | undefined> {
    return this.look(() => this.#client.manager.consumers.info(this.name, lane))
  }

  async #message(query: object): Promise<StoredMsg | undefined> {
    return (
      (await this.look(() => this.#client.manager.streams.getMessage(this.name, query as { seq: number }))) ?? undefined
    )
  }

  async #make(): Promise<void> {
    const { manager, replicas, namespace } = this.#client
    const { config, state } = await manager.streams.info(this.name).catch((error) => {
      if (codeOf(error) !== NO_STREAM) throw error
      // No limit of any kind: the server would keep one by dropping waiting tasks.
      return manager.streams.add({
        name: this.name,
        subjects: [this.subjects.all],
        retention: RetentionPolicy.Workqueue,
        num_replicas: replicas,
        allow_rollup_hdrs: true,
        allow_msg_schedules: true,
        allow_atomic: true,
        metadata: {
          'rockery.format': String(FORMAT_VERSION),
          'rockery.namespace': namespace,
          'rockery.queue': this.#queue,
        },
      })
    })
    const format = config.metadata?.['rockery.format']
    if (format !== String(FORMAT_VERSION)) {
      this.forget()
      throw new RockeryError(
        'UNSUPPORTED',
        `The queue ${show(this.#queue)} has format ${show(format)} on NATS. Upgrade rockery.`,
      )
    }
    if (state.consumer_count >= LANES.length) return
    // Nobody pulls from the lanes of delayed and dead tasks: their consumers keep the counts.
    const consumers = LANES.map((lane) => ({
      durable_name: lane,
      filter_subject: this.subjects.lane(lane),
      ack_policy: AckPolicy.Explicit,
      ack_wait: ACK_WAIT * 1e6,
      max_ack_pending: this.isOrdered ? 1 : -1,
      max_waiting: 10_000,
    }))
    const ALREADY_THERE = 10_148
    await Promise.all(
      consumers.map((it) =>
        manager.consumers.add(this.name, it).catch((error) => codeOf(error) === ALREADY_THERE || Promise.reject(error)),
      ),
    )
  }
}
