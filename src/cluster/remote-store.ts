// The owner's TaskStore, from another thread or process.
import type { Carrier } from '../queue/carrier.js'
import type { Binding, QueueSettings, QueueStore, QueueSummary, TaskEvent, TaskStore } from '../queue/task-store.js'
import { warn } from '../queue/warnings.js'
import { show } from '../store/arguments.js'
import { hasCode, messageOf } from '../store/errors.js'
import type { Link } from './link.js'
import { noTransactions, RemoteWorker } from './remote-worker.js'

export class RemoteStore implements TaskStore {
  readonly #link: Link

  constructor(link: Link) {
    this.#link = link
  }

  queue(name: string, settings: QueueSettings | undefined): QueueStore {
    const link = this.#link
    const read = <T>(method: string, ...args: unknown[]): Promise<T> => link.call(method, [name, ...args], 'always')
    const write = <T>(method: string, ...args: unknown[]): Promise<T> =>
      link.call(method, [name, ...args], 'ifNotBegun')
    if (settings && Object.keys(settings).length === 0) link.send(['use', name])
    else if (settings) {
      this.#persist(() => read('configure', settings)).catch((error) => {
        warn(`The options of the queue ${show(name)} were not stored: ${messageOf(error)}`)
      })
    }
    return {
      add: (tasks, tx, carrier) => (tx ? Promise.reject(noTransactions()) : write('add', tasks, carrier)),
      run: (task, signal, carrier) => link.call('run', [name, task, carrier], 'ifNotBegun', signal),
      subscribe: (worker, deliver) => new RemoteWorker(link, name, worker, deliver),
      watch(listener) {
        const id = link.register({
          name: 'watch',
          fields: [name],
          receive: ([, , event]) => listener(event as TaskEvent),
        })
        return () => link.unregister(id)
      },
      configure: (given) => read('configure', given),
      idle: (signal) => this.#persist(() => link.call('idle', [name], 'always', signal)),
      counts: () => read('counts'),
      info: () => read('info'),
      workers: () => read('workers'),
      get: (id) => read('get', id),
      list: (state, limit, after) => read('list', state, limit, after),
      cancel: (id) => write('cancel', id),
      retry: (id) => write('retry', id),
      purge: (state) => write('purge', state),
      destroy: () => write('destroy'),
      schedule: (schedule, timing, task) => read('schedule', schedule, timing, task),
      unschedule: (schedule) => write('unschedule', schedule),
      schedules: () => read('schedules'),
    }
  }

  queues(): Promise<string[]> {
    return this.#link.call('queues', [], 'always')
  }

  summaries(): Promise<QueueSummary[]> {
    return this.#link.call('summaries', [], 'always')
  }

  bind(queue: string, binding: Binding): Promise<Binding> {
    return this.#link.call('bind', [queue, binding], 'always')
  }

  bindings(topic: string): Promise<Binding[]> {
    return this.#link.call('bindings', [topic], 'always')
  }

  /** Its answer also holds a publisher back to the owner's pace. */
  fanOut(topic: string, words: string, payload: () => Buffer, carrier?: Carrier): Promise<void> {
    return this.#link.call('fanOut', [topic, words, payload(), carrier], 'ifNotBegun')
  }

  /** Repeats a call for as long as there is no owner, until the link is closing. */
  async #persist(call: () => Promise<void>): Promise<void> {
    for (;;) {
      try {
        return await call()
      } catch (error) {
        if (!hasCode(error, 'UNAVAILABLE') || this.#link.isClosing) throw error
      }
    }
  }
}
