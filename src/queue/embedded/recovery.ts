import type { Dispatcher } from './dispatcher.js'
import { decodeCounter, MAX_ORDER, MAX_PRIORITY, MIN_PRIORITY, SHELVES, type StoredTask } from './format.js'
import type { Ledger } from './ledger.js'
import { rescue } from './transitions.js'

/** Finds where a stored queue stands. It reads the first task of each lane and those that were active, no others. */
export async function recover(ledger: Ledger, dispatcher: Dispatcher): Promise<void> {
  const { storage, keys } = ledger
  const { counters } = storage.handle
  for (const shelf of SHELVES) ledger.counts[shelf] = decodeCounter(await counters.get(keys.counts[shelf]))
  if (ledger.counts.ready === 0) return

  const end = Buffer.from(keys.ready(MIN_PRIORITY, MAX_ORDER))
  for (let priority = MAX_PRIORITY; priority >= MIN_PRIORITY; priority--) {
    const first = (await storage.read(keys, 'ready', keys.ready(priority, 0), end, 1)).at(0)
    if (!first) break
    priority = first.priority
    const mark = decodeCounter(await counters.get(keys.mark(priority)))
    dispatcher.marks.set(priority, mark)
    const next = Math.max(first.order, mark + 1)
    if (next <= ledger.lastPosition) dispatcher.ready.extend(priority, next, ledger.lastPosition)
    for (let from = first.order; from <= mark;) {
      const claimed = await storage.read(
        keys,
        'ready',
        Buffer.from(keys.ready(priority, from)),
        keys.ready(priority, mark),
        1024,
      )
      if (claimed.length === 0) break
      for (const task of await returnAll(ledger, claimed)) dispatcher.putBack(task)
      from = claimed[claimed.length - 1].order + 1
    }
  }
}

/** Ends the leases of the last process. Gives the tasks that are not dead of it. */
async function returnAll(ledger: Ledger, claimed: readonly StoredTask[]): Promise<StoredTask[]> {
  const now = ledger.storage.clock.wall()
  let tasks: (StoredTask | undefined)[] = []
  await ledger.write(
    {
      fill(change) {
        tasks = claimed.map((task) => (task.details?.returned ? task : rescue(change, task, ledger.settings, now)))
      },
    },
    false,
  )
  return tasks.filter((task) => task !== undefined)
}
