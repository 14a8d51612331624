// Adding tasks to a queue on JetStream.
import { createInbox } from '@nats-io/transport-node'
import type { Carrier } from '../queue/carrier.js'
import { unpack } from '../queue/payloads.js'
import type { Ending, NewTask } from '../queue/task-store.js'
import { RockeryError } from '../store/errors.js'
import { msgpack } from '../store/msgpack.js'
import { asBuffer } from './client.js'
import { type Envelope, type NatsTask, newId } from './format.js'
import type { NatsQueue } from './queue.js'
import { LARGEST_BATCH, type Stream, taskIn } from './stream.js'
import { unsupported } from './unsupported.js'

/** How often `run` looks whether its task is still there. */
const RUN_CHECK = 1000

export function created(
  { client, clock }: NatsQueue,
  { payload, priority, extras = {} }: NewTask,
  carrier?: Carrier,
): NatsTask {
  if (extras.group !== undefined || extras.keepLast) throw unsupported(extras.keepLast ? 'keepLast' : 'group')
  if (payload.length > client.maxBody) {
    const message = `A task has ${payload.length} bytes, and this NATS server carries ${client.maxBody}. Store it elsewhere and send its key.`
    throw new RockeryError('TOO_LARGE', message)
  }
  const addedAt = clock.wall()
  const { attempts, key, delay = 0, runAt = addedAt + delay, id = newId() } = extras
  return {
    id,
    addedAt,
    payload,
    carrier,
    priority: priority || undefined,
    attempts,
    key,
    time: runAt > addedAt ? Math.ceil(runAt) : undefined,
  }
}

export function envelopeOf(stream: Stream, task: NatsTask, messageId = task.id): Envelope {
  const envelope = stream.subjects.envelope(task, task.time === undefined ? 'ready' : 'delayed', messageId)
  if (task.key === undefined) return envelope
  const free = {
    'Nats-Expected-Last-Subject-Sequence': '0',
    'Nats-Expected-Last-Subject-Sequence-Subject': stream.subjects.holderOf(task.key),
  }
  return { ...envelope, headers: { ...envelope.headers, ...free } }
}

/** Gives the task's id, or that of the one that holds its key. The stream frees a key by forgetting its message. */
export async function store(stream: Stream, task: NatsTask, messageId?: string): Promise<string> {
  const envelope = envelopeOf(stream, task, messageId)
  while (!(await stream.use('add to', () => stream.publish([envelope])))) {
    const holder = await stream.last(stream.subjects.holderOf(task.key!))
    if (holder) return taskIn(holder).id
  }
  // With a `messageId` it is an old task that is stored anew.
  if (messageId === undefined) stream.tally.count('added')
  return task.id
}

export async function storeAll(stream: Stream, tasks: readonly NatsTask[]): Promise<string[]> {
  // One taken key would fail a whole batch.
  if (tasks.length === 1 || tasks.some(({ key }) => key !== undefined))
    return Promise.all(tasks.map((task) => store(stream, task)))
  for (let start = 0; start < tasks.length; start += LARGEST_BATCH) {
    const envelopes = tasks.slice(start, start + LARGEST_BATCH).map((task) => envelopeOf(stream, task))
    await stream.use(start > 0 ? `add more than the first ${start} tasks to` : 'add to', () =>
      stream.publish(envelopes),
    )
    stream.tally.count('added', envelopes.length)
  }
  return tasks.map(({ id }) => id)
}

export async function run(queue: NatsQueue, newTask: NewTask, signal: AbortSignal, carrier?: Carrier): Promise<Ending> {
  if (newTask.extras?.key !== undefined) throw unsupported('run with a key')
  const { client, stream } = queue
  const task = { ...created(queue, newTask, carrier), reply: createInbox(`${client.namespace}.run`) }
  const ends: (() => void)[] = []
  return new Promise<Ending>((resolve, reject) => {
    const subscription = client.nats.subscribe(task.reply, {
      callback: (error, { data }) => void (error ? reject(error) : resolve(unpack(msgpack<Ending>(), asBuffer(data)))),
    })
    const abort = (): void => reject(signal.reason)
    let wasDown = false
    let isWaiting = true
    signal.addEventListener('abort', abort)
    ends.push(
      () => subscription.unsubscribe(),
      () => signal.removeEventListener('abort', abort),
      client.watch(() => (wasDown = true)),
    )
    ends.push(() => (isWaiting = false))
    const watchOver = async (): Promise<void> => {
      for (let misses = 0; misses < 2;) {
        await new Promise((wake) => setTimeout(wake, RUN_CHECK).unref())
        if (!isWaiting) return
        const found = await stream.last(stream.subjects.of('*', task.id, '*')).catch(() => null)
        if (found && taskIn(found).reply === undefined) break
        misses = found === undefined ? misses + 1 : 0
      }
      if (wasDown)
        throw new RockeryError(
          'UNAVAILABLE',
          `The task ${task.id} ended while the connection was down, and its result is lost.`,
        )
      resolve({ type: 'cancelled', id: task.id, attempt: 0 })
    }
    store(stream, task).then(watchOver).catch(reject)
  }).finally(() => ends.forEach((end) => end()))
}
