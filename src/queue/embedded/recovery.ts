import type { Dispatcher } from './dispatcher.js'
import { COUNTS, decodeCounter, MAX_ORDER, MAX_PRIORITY, MIN_PRIORITY, type StoredTask } from './format.js'
import type { Ledger } from './ledger.js'
import { rescue } from './transitions.js'

/** Finds where a stored queue stands. It reads the first task of each lane and those that were active, no others. */
export async function recover(ledger: Ledger, dispatcher: Dispatcher): Promise<void> {
  const { storage, keys } = ledger
  const { counters } = storage.handle
  await readCounts(ledger)
  if (ledger.counts.ready === 0) return

  const { lte } = keys.lane(MIN_PRIORITY, 0, MAX_ORDER)
  const claimed: { priority: number; first: number; mark: number }[] = []
  for (let priority = MAX_PRIORITY; priority >= MIN_PRIORITY; priority--) {
    const first = (await storage.read(keys, { gte: keys.ready(priority, 0), lte }, 1)).at(0)
    if (!first) break
    priority = first.priority
    const mark = decodeCounter(await counters.get(keys.mark(priority)))
    dispatcher.marks.set(priority, mark)
    const next = Math.max(first.order, mark + 1)
    if (next <= ledger.lastPosition) dispatcher.ready.extend(priority, next, ledger.lastPosition)
    claimed.push({ priority, first: first.order, mark })
  }
  // Only now that every lane is known: a task that dies here makes the next of its group ready.
  for (const { priority, first, mark } of claimed) {
    let from = first
    for (
      let tasks;
      from <= mark && (tasks = await storage.read(keys, keys.lane(priority, from, mark), 1024)).length > 0;
    ) {
      for (const task of await returnAll(ledger, tasks)) dispatcher.putBack(task)
      from = tasks[tasks.length - 1].order + 1
    }
  }
}

export async function readCounts({ storage, keys, counts }: Ledger): Promise<void> {
  for (const count of COUNTS) counts[count] = decodeCounter(await storage.handle.counters.get(keys.counts[count]))
}

/** Ends the leases of the last process. Gives the tasks that are not dead of it. */
async function returnAll(ledger: Ledger, claimed: readonly StoredTask[]): Promise<StoredTask[]> {
  let tasks: (StoredTask | undefined)[] = []
  await ledger.write(
    { fill: (change) => void (tasks = claimed.map((task) => (task.details?.returned ? task : rescue(change, task)))) },
    false,
  )
  return tasks.filter((task) => task !== undefined)
}
