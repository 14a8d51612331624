// What the tests that run random programs on a queue share. SEED and RUNS explore further.
import { deepStrictEqual } from 'node:assert'
import fc from 'fast-check'
import { openHandle } from '../../dist/src/queue/embedded/storage.js'

export const list = (item, maxLength, minLength = 0) => fc.array(item, { minLength, maxLength, size: 'max' })
export const kind = (type, fields) => fc.record({ type: fc.constant(type), ...fields })
export const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })))
export const aDelay = fc.constantFrom(0, 0, 10, 25, 60)
export const aRestingState = fc.constantFrom('ready', 'delayed', 'dead', 'done')
export const aTransactionEnd = fc.constantFrom('commits', 'throws', 'reruns')

export const someTaskOptions = fc
  .record({
    priority: fc.constantFrom(0, 0, 0, 1, -1),
    attempts: fc.constantFrom(undefined, undefined, 1, 2),
    delay: fc.constantFrom(undefined, undefined, undefined, 10, 40),
    group: fc.constantFrom(undefined, undefined, 'a', 'a', 'b'),
    key: fc.constantFrom(undefined, undefined, undefined, 'j', 'k'),
    keepLast: fc.boolean(),
  })
  .map((options) => ({ ...options, keepLast: options.key && options.keepLast }))

export function forAll(arbitraries, run, runs) {
  return fc.assert(fc.asyncProperty(...arbitraries, run), {
    seed: Number(process.env.SEED ?? 1),
    numRuns: Number(process.env.RUNS ?? runs),
    // Just before AVA would give up. Unmarked, a call that never ends would pass.
    interruptAfterTimeLimit: 110_000,
    markInterruptAsFailure: !process.env.RUNS,
    includeErrorInReport: true,
  })
}

let transactions = 0

/** Runs `work` in a transaction that ends as told. Gives its last result, or `undefined` if it was abandoned. */
export function transact(db, end, work) {
  const key = `contended ${transactions++}`
  const abandoned = new Error('abandoned')
  let isFirst = true
  const run = async (tx) => {
    await tx.get(key)
    tx.put(key, 'inside')
    const result = await work(tx)
    if (end === 'throws') throw abandoned
    if (end === 'reruns' && isFirst) await db.put(key, 'outside')
    isFirst = false
    return result
  }
  return db.tx(run, { attempts: 1000 }).catch((error) => (error === abandoned ? undefined : Promise.reject(error)))
}

/** Repeats `check` until it passes. A queue that is stuck fails with its last error, so that the program can be shrunk. */
export async function eventually(check) {
  for (const deadline = performance.now() + 40_000; ; await new Promise(setImmediate)) {
    try {
      return await check()
    } catch (error) {
      if (performance.now() > deadline) throw error
    }
  }
}

export async function listAll(queue, state, limit) {
  const tasks = []
  for (let page; (page = await queue.list(state, { limit, after: tasks.at(-1)?.id })).length > 0;) tasks.push(...page)
  return tasks
}

export async function assertNoRecords(db, queue) {
  const records = await (await openHandle(db)).tasks.prefixIterator(`${queue.name}\0`).toArray()
  deepStrictEqual(
    records.map(({ key }) => key.toString('latin1')),
    [],
  )
}
