import { aFunction, anArray, checked, checkedOptions, show } from '../store/arguments.js'
import { copyOf } from '../store/bytes.js'
import { encode, type Codec, type Input } from '../store/codecs.js'
import { RockeryError } from '../store/errors.js'
import { keepAlive } from './clock.js'
import {
  MAX_PAYLOAD_SIZE,
  taskRules,
  workRules,
  type TaskCounts,
  type TaskOptions,
  type WorkOptions,
} from './options.js'
import type { Scope } from './scope.js'
import type { NewTask, QueueStore } from './task-store.js'
import { Task, type TaskHandler } from './task.js'
import { Worker } from './worker.js'

/** A durable queue of tasks, each delivered at least once. Every call fails with `CLOSED` once its messaging is. */
export class Queue<T = unknown> {
  /** The name given to {@link Messaging.queue}. */
  readonly name: string
  readonly #store: QueueStore
  readonly #codec: Codec<T>
  readonly #scope: Scope

  /** @internal */
  constructor(name: string, store: QueueStore, codec: Codec<T>, scope: Scope) {
    this.name = name
    this.#store = store
    this.#codec = codec
    this.#scope = scope
  }

  /**
   * Adds a task, and gives its id once it is stored. With `tx` it resolves on staging, and the id counts only if the
   * transaction commits. Fails with `TOO_LARGE` if `data` encodes to more than 16 MiB.
   */
  async add(data: Input<T>, options?: TaskOptions): Promise<string> {
    const checkedTask = checkedOptions('add', options, taskRules)
    const task = this.#newTask(data, checkedTask)
    this.#scope.assertNotClosed()
    return (await this.#store.add([task], checkedTask.tx))[0]
  }

  /**
   * Adds all of these tasks or none, in one write, and gives their ids in order. `options` is for all of them, or a
   * function that gives each one's; they must agree on `tx`.
   */
  async addMany(
    datas: readonly Input<T>[],
    options?: TaskOptions | ((data: Input<T>) => TaskOptions | undefined),
  ): Promise<string[]> {
    checked('the tasks of addMany', datas, anArray)
    const optionsOf = typeof options === 'function' ? options : undefined
    let current = optionsOf ? {} : checkedOptions('addMany', options as TaskOptions | undefined, taskRules)
    const tasks: NewTask[] = []
    for (const data of datas) {
      const { tx } = current
      if (optionsOf) current = checkedOptions('addMany', optionsOf(data), taskRules)
      if (tasks.length > 0 && current.tx !== tx) {
        throw new RockeryError('INVALID_ARGUMENT', 'The tasks of addMany are stored together: give them all one tx.')
      }
      tasks.push(this.#newTask(data, current))
    }
    this.#scope.assertNotClosed()
    return this.#store.add(tasks, current.tx)
  }

  /**
   * Starts a worker that calls `handler` with each task. Returning acks the task and throwing nacks it.
   * The workers of a queue take turns.
   *
   * @example
   * const worker = mail.work(async (task) => send(task.data, { signal: task.signal }), { prefetch: 10 })
   */
  work(handler: TaskHandler<T>, options?: WorkOptions): Worker {
    checked('the handler of work', handler, aFunction)
    const { prefetch = 1 } = checkedOptions('work', options, workRules)
    this.#scope.assertOpen()
    const subscription = this.#store.subscribe(prefetch, (delivery) => Task.run(delivery, this.#codec, handler))
    return new Worker(subscription, this.#scope)
  }

  /** How many tasks are in each state. It takes no longer for a long queue. */
  async counts(): Promise<TaskCounts> {
    this.#scope.assertNotClosed()
    return this.#store.counts()
  }

  /** Resolves when no task is ready, delayed or active. Fails with `CLOSED` if the messaging closes first. */
  async idle(): Promise<void> {
    this.#scope.assertNotClosed()
    await this.#store.idle(this.#scope.signal).finally(keepAlive())
  }

  #newTask(data: Input<T>, { priority = 0, attempts }: TaskOptions): NewTask {
    const bytes = encode(this.#codec, data as T, 'data of a task')
    const size = typeof bytes === 'string' ? Buffer.byteLength(bytes) : bytes.length
    if (size > MAX_PAYLOAD_SIZE) {
      throw new RockeryError(
        'TOO_LARGE',
        `Cannot add a task of ${size} bytes to the queue ${show(this.name)}: the limit is ${MAX_PAYLOAD_SIZE}. ` +
          'Store the data elsewhere and add its key.',
      )
    }
    // The encoding may be the caller's own memory, or a buffer that the codec uses again.
    return { payload: typeof bytes === 'string' ? Buffer.from(bytes) : copyOf(bytes, 0, size), priority, attempts }
  }
}
