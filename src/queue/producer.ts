import { anArray, checked, checkedOptions, show } from '../store/arguments.js'
import type { Codec, Input } from '../store/codecs.js'
import { RockeryError } from '../store/errors.js'
import { type Carrier, fitted } from './carrier.js'
import { keepAlive } from './clock.js'
import { errorOf } from './failure.js'
import { extrasOf, type RunOptions, runRules, type TaskOptions, taskRules } from './options.js'
import { pack, unpackValue } from './payloads.js'
import type { Scope } from './scope.js'
import type { NewTask, QueueStore } from './task-store.js'

type OptionsOfMany<T> = TaskOptions | ((data: Input<T>) => TaskOptions | undefined) | undefined

/** Each task stores its own copy of the carrier, and those of one write may take this much. */
const CARRIERS_SIZE = 64 << 20
const shareOf = (carrier: Carrier | undefined, count: number): Carrier | undefined =>
  carrier && fitted(carrier, CARRIERS_SIZE / count)

/** Turns a user's data into stored tasks. The methods of the same names in `Queue` say what each does. */
export class Producer<T, Result> {
  readonly #name: string
  readonly #queueStore: QueueStore
  readonly #codec: Codec<T>
  readonly #dataName: string
  readonly #scope: Scope

  constructor(name: string, store: QueueStore, codec: Codec<T>, scope: Scope) {
    this.#name = name
    this.#queueStore = store
    this.#codec = codec
    this.#dataName = `data of a task for the queue ${show(name)}`
    this.#scope = scope
  }

  async add(data: Input<T>, options: TaskOptions | undefined, carrier?: Carrier): Promise<string> {
    const given = checkedOptions('add', options, taskRules)
    const task = this.newTask(data, given)
    this.#scope.sends.enter(task.payload.length)
    try {
      return (await this.#store.add([task], given.tx, carrier))[0]
    } finally {
      this.#scope.sends.leave(task.payload.length)
    }
  }

  async addMany(datas: readonly Input<T>[], options: OptionsOfMany<T>, carrier?: Carrier): Promise<string[]> {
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
      tasks.push(this.newTask(data, current))
    }
    const size = tasks.reduce((sum, task) => sum + task.payload.length, 0)
    return this.#scope.sends.during(size, () => this.#store.add(tasks, current.tx, shareOf(carrier, tasks.length)))
  }

  async run(data: Input<T>, options: RunOptions | undefined, carrier?: Carrier): Promise<Result> {
    const { signal, ...given } = checkedOptions('run', options, runRules)
    const task = this.newTask(data, given)
    const ending = await this.#scope.requests.during(task.payload.length, () =>
      this.#scope.during(signal, (ended) => this.#store.run(task, ended, carrier).finally(keepAlive())),
    )
    const subject = `The task ${ending.id} of the queue ${show(this.#name)}`
    if (ending.type === 'cancelled') throw new RockeryError('CANCELLED', `${subject} was cancelled.`)
    if (ending.type === 'dead') throw errorOf(`${subject} is dead`, ending.error)
    if (ending.lost) throw errorOf(`${subject} is done, but its result is lost`, ending.lost)
    return unpackValue(ending.result)
  }

  newTask(data: Input<T>, options: TaskOptions): NewTask {
    return {
      payload: pack(this.#codec, data as T, this.#dataName),
      priority: options.priority ?? 0,
      extras: extrasOf(options),
    }
  }

  get #store(): QueueStore {
    this.#scope.assertNotClosed()
    return this.#queueStore
  }
}
