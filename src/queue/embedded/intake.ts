// Adding tasks.
import { show } from '../../store/arguments.js'
import { RockeryError } from '../../store/errors.js'
import type { Carrier } from '../carrier.js'
import type { AnyTransaction, Ending, NewTask } from '../task-store.js'
import type { Change } from './change.js'
import { amended, idOf, type StoredTask } from './format.js'
import type { Ledger } from './ledger.js'
import type { Handle } from './storage.js'
import { add, created } from './transitions.js'

export function numbered({ storage }: Ledger, newTasks: readonly NewTask[], carrier?: Carrier): StoredTask[] {
  const now = storage.clock.wall()
  const tasks = newTasks.map((task) => created(task, storage.epoch, ++storage.sequence, now))
  return carrier ? carrying(tasks, carrier) : tasks
}

const carrying = (tasks: StoredTask[], carrier: Carrier): StoredTask[] =>
  tasks.map((task) => amended(task, { carrier }))

function checkRoom(ledger: Ledger, growth: number): void {
  if (growth <= 0 || ledger.hasRoomFor(growth)) return
  const message = `The queue ${show(ledger.name)} is full: its maxLength is ${ledger.settings.maxLength}. Add again later.`
  throw new RockeryError('QUEUE_FULL', message)
}

export async function addTasks(
  ledger: Ledger,
  handle: Handle,
  newTasks: readonly NewTask[],
  tx: AnyTransaction | undefined,
  carrier: Carrier | undefined,
): Promise<string[]> {
  const tasks = numbered(ledger, newTasks, carrier)
  const ids = tasks.map(idOf)
  const fill = (change: Change): void => {
    const before = change.growth
    for (let index = 0; index < tasks.length; index++) {
      const added = add(change, tasks[index], newTasks[index].extras?.keepLast)
      if (!added) continue
      const holder = idOf(added.holder)
      if (!tx) ids[index] = holder
      // The key was taken after the transaction read it. Only one that writes something is checked for conflicts.
      else if (holder !== ids[index]) change.write(change.keys.holder(added.holder.details!.key!), holder)
    }
    if (change.growth > before) checkRoom(ledger, change.growth)
  }
  if (tx) stageTasks(ledger, handle, tx, newTasks, ids, fill)
  else await ledger.write({ fill }, ledger.settings.sync, handle)
  return ids
}

/** The ids are needed before the commit. The transaction itself reads who holds each key, so it runs again if that changes. */
function stageTasks(
  ledger: Ledger,
  handle: Handle,
  tx: AnyTransaction,
  tasks: readonly NewTask[],
  ids: string[],
  fill: (change: Change) => void,
): void {
  const stage = ledger.stage(tx, handle)
  const taken = new Map<string, string>()
  let growth = 0
  tasks.forEach(({ extras }, index) => {
    const key = extras?.key
    if (key === undefined) return void growth++
    const stored = (): string | undefined => tx.cf(handle.tasks).getSync(ledger.keys.holder(key))?.toString()
    const holder = taken.get(key) ?? (stage.holders.has(key) ? stage.holders.get(key) : stored())
    if (holder === undefined) growth++
    else if (extras?.keepLast && !stage.successors.has(key)) stage.successors.set(key, ids[index])
    taken.set(key, (ids[index] = holder ?? ids[index]))
  })
  if (growth > 0) checkRoom(ledger, stage.growth + growth)
  stage.growth += growth
  for (const [key, id] of taken) stage.holders.set(key, id)
  stage.writes.push({ fill })
}

export function runTask(
  ledger: Ledger,
  handle: Handle,
  newTask: NewTask,
  signal: AbortSignal,
  carrier: Carrier | undefined,
): Promise<Ending> {
  let stopWaiting: (() => void) | undefined
  let abort!: () => void
  return new Promise<Ending>((resolve, reject) => {
    abort = () => reject(signal.reason)
    signal.addEventListener('abort', abort)
    const [task] = numbered(ledger, [newTask], carrier)
    const fill = (change: Change): void => {
      const added = add(change, task, newTask.extras?.keepLast)
      checkRoom(ledger, change.growth)
      stopWaiting = ledger.audience.await(idOf(added?.runner ?? task), resolve)
    }
    ledger.write({ fill }, ledger.settings.sync, handle).catch(reject)
  }).finally(() => {
    stopWaiting?.()
    signal.removeEventListener('abort', abort)
  })
}
