// Workers whose progress a test controls.
import { once } from 'node:events'
import { setImmediate, setTimeout } from 'node:timers/promises'

export function deferred() {
  const result = {}
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }))
  return result
}

/** A worker whose handlers wait for the test: `next()` gives the next `{ task, resolve, reject }`. */
export function manualWorker(queue, options) {
  const runs = []
  const run = (index) => (runs[index] ??= deferred())
  let started = 0
  let seen = 0
  const worker = queue.work((task) => {
    const { promise, resolve, reject } = deferred()
    run(started++).resolve({ task, resolve, reject })
    return promise
  }, options)
  return { next: () => run(seen++).promise, started: () => started, close: (how) => worker.close(how) }
}

/** Works until the queue is idle, and gives the tasks in the order of delivery. */
export async function drain(queue, options) {
  const tasks = []
  const worker = queue.work((task) => void tasks.push(task), options)
  await queue.idle()
  await worker.close()
  return tasks
}

export const drainData = async (queue, options) => (await drain(queue, options)).map((task) => task.data)

export async function aborted({ signal }) {
  if (!signal.aborted) await once(signal, 'abort')
  return signal.reason
}

export const counts = (some) => ({ ready: 0, delayed: 0, active: 0, dead: 0, ...some })

/** Waits until `isSo()` gives something truthy. After a few turns it rests, or it would take the processor from the work. */
export async function until(isSo) {
  for (let tries = 0; !(await isSo()); tries++)
    await (tries < 10 ? setImmediate() : setTimeout(Math.min(tries / 10, 20)))
}

/** Waits until the queue has exactly these counts. */
export function reaches(queue, some) {
  const expected = Object.entries(counts(some))
  return until(async () => {
    const actual = await queue.counts()
    return expected.every(([state, count]) => actual[state] === count)
  })
}

export const range = (length) => Array.from({ length }, (_, index) => index)

export const listData = async (queue, state, options) => (await queue.list(state, options)).map((task) => task.data)

/** Adds a task to a queue that has no other ready, and has it die. Gives its id. */
export async function addDead(queue, data, options) {
  const id = await queue.add(data, options)
  const worker = manualWorker(queue)
  const run = await worker.next()
  const closed = worker.close()
  await run.task.fail(new Error('no'))
  run.resolve()
  await closed
  return id
}
