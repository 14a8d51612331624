// Real worker threads.
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'

const rockery = JSON.stringify(import.meta.resolve('rockery'))

/**
 * Runs `program(rockery, ...args)` in a thread, which is ended with the test. It is sent as text, so it closes over
 * nothing; the arguments are cloned. Gives what it returns.
 */
export async function inThread(t, program, ...args) {
  const source = `
    const { parentPort, workerData } = require('node:worker_threads')
    import(${rockery}).then(async (rockery) => parentPort.postMessage(await (${program})(rockery, ...workerData)))`
  const worker = new Worker(source, { eval: true, workerData: args })
  t.teardown(() => worker.terminate())
  const [result] = await once(worker, 'message')
  return result
}

/** Integers that all threads see. */
export function sharedIntegers(count) {
  return new Int32Array(new SharedArrayBuffer(4 * count))
}
