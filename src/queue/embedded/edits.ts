// What an operator does to tasks: cancel, retry, purge and destroy. Each decides within its write, on what is stored then.
import { show } from '../../store/arguments.js'
import { RockeryError } from '../../store/errors.js'
import { overdue } from '../../store/pacing.js'
import type { TaskState } from '../reports.js'
import type { Change } from './change.js'
import type { Dispatcher } from './dispatcher.js'
import { idOf, parseId, type StoredTask } from './format.js'
import type { Inspector } from './inspector.js'
import type { Ledger } from './ledger.js'
import { holderOf } from './links.js'
import { cancel, promote, revive } from './transitions.js'

async function edit<T>(ledger: Ledger, decide: (change: Change) => T): Promise<T> {
  let result!: T
  const fill = (change: Change): void => {
    change.edit()
    result = decide(change)
  }
  await ledger.write({ fill }, ledger.settings.sync)
  return result
}

export async function cancelTask(ledger: Ledger, id: string): Promise<boolean> {
  const serial = parseId(id)?.serial ?? 0
  // A settlement that is on its way may get there first, and leave the task waiting or gone.
  for (let lease; (lease = ledger.leases.of(serial))?.id === id;) if (await lease?.cancel()) return true
  return edit(ledger, (change) => {
    const task = change.find(id)
    if (!task || task.shelf === 'done') return false
    cancel(change, task)
    return true
  })
}

export function retryTask(ledger: Ledger, id: string): Promise<boolean> {
  return edit(ledger, (change) => {
    const task = change.find(id)
    if (task?.shelf === 'delayed') promote(change, task)
    if (task?.shelf !== 'dead') return task?.shelf === 'delayed'
    const key = task.details?.key
    const holder = key === undefined ? undefined : holderOf(change, key)
    if (holder) {
      const message = `Cannot retry the task ${id}: the task ${idOf(holder)} has its key ${show(key)}. Retry it after that one.`
      throw new RockeryError('EXISTS', message)
    }
    revive(change, task)
    return true
  })
}

export async function purgeTasks(
  ledger: Ledger,
  inspector: Inspector,
  state: Exclude<TaskState, 'active'>,
): Promise<number> {
  await ledger.written()
  const newest = ledger.storage.sequence
  let purged = 0
  const purge = async (runs: AsyncIterable<StoredTask[]>): Promise<void> => {
    for await (const run of runs) {
      purged += await edit(
        ledger,
        (change) => run.filter((seen) => seen.serial <= newest && purgeOne(change, seen)).length,
      )
      await overdue(run.length)
    }
  }
  // Those behind a head go first, or each would take the place of the one just removed.
  if (state === 'ready') await purge(inspector.read(ledger.keys.shelf('behind')))
  await purge(inspector.scan(state))
  return purged
}

function purgeOne(change: Change, seen: StoredTask): boolean {
  const task = change.reread(seen)
  if (!task || change.isActive(task)) return false
  cancel(change, task)
  return true
}

export function destroyQueue(ledger: Ledger, dispatcher: Dispatcher): Promise<void> {
  return dispatcher.whileHeld(async () => {
    const { all } = ledger.leases
    while (all.length > 0) await Promise.all(all.map((lease) => lease.cancel()))
    const { settings } = ledger
    await edit(ledger, (change) => {
      change.wipe()
      for (const id of ledger.audience.awaited) change.report({ type: 'cancelled', id, attempt: 0 })
    }).catch((error) => {
      // Memory dropped the settings as the write began, and the next write would store that.
      ledger.configure({ ...settings, ...ledger.settings })
      throw error
    })
  })
}
