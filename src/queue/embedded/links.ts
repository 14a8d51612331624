// What ties a task to others: its group and its de-duplication key.
//
// One task of a group is its head, and only the head is ever among the ready tasks. The rest have numbered places behind
// it. A new head joins the tail of its lane, which is what makes groups take turns.
// A key names the unfinished task that holds it. With `keepLast`, one more task may wait beside the key for it to end.
import type { Change } from './change.js'
import { amended, decodeTask, encodeTask, idOf, type StoredTask } from './format.js'

/** The places from `next` up to `end` are taken, unless their task has been cancelled. */
export type Places = [next: number, end: number]

function readPlaces(change: Change, group: string): Places | undefined {
  const value = change.read(change.keys.group(group))
  return value && JSON.parse(value.toString())
}

function writePlaces(change: Change, group: string, places: Places | undefined): void {
  change.write(change.keys.group(group), places && JSON.stringify(places))
}

/** The unfinished task that has this key. */
export function holderOf(change: Change, key: string): StoredTask | undefined {
  const id = change.read(change.keys.holder(key))
  return id && change.find(id.toString())
}

/** Stores a ready or delayed task that is new to its group, and whose key is free. */
export function admit(change: Change, task: StoredTask): void {
  const { group, key } = task.details ?? {}
  if (key !== undefined) change.write(change.keys.holder(key), idOf(task))
  if (group === undefined) return change.insert(task)
  const places = readPlaces(change, group)
  writePlaces(change, group, places ? [places[0], places[1] + 1] : [0, 0])
  if (!places) return change.insert(task)
  change.write(change.keys.place(group, places[1]), idOf(task))
  change.insert({ ...amended(task, { place: places[1] }), shelf: task.shelf === 'ready' ? 'behind' : task.shelf })
}

/** Frees the group and the key of a task that has just been removed. Gives the task that waited beside its key. */
export function unlink(change: Change, { details }: StoredTask): StoredTask | undefined {
  if (details?.group !== undefined) leaveGroup(change, details.group, details.place)
  if (details?.key === undefined) return undefined
  const successor = successorOf(change, details.key)
  change.write(change.keys.holder(details.key), undefined)
  if (successor) change.write(change.keys.successor(details.key), undefined)
  return successor
}

function leaveGroup(change: Change, group: string, place: number | undefined): void {
  const [first, end] = readPlaces(change, group) ?? [0, 0]
  if (place !== undefined) {
    change.write(change.keys.place(group, place), undefined)
    return writePlaces(change, group, [place === first ? first + 1 : first, end])
  }
  for (let next = first; next < end; next++) {
    const id = change.read(change.keys.place(group, next))
    const task = id && change.find(id.toString())
    if (!task) continue
    change.write(change.keys.place(group, next), undefined)
    writePlaces(change, group, [next + 1, end])
    const head = amended(task, { place: undefined })
    return task.shelf === 'behind' ? change.move(head, 'ready', 0) : change.rewrite(head)
  }
  writePlaces(change, group, undefined)
}

export function successorOf(source: Pick<Change, 'keys' | 'read'>, key: string): StoredTask | undefined {
  const record = source.read(source.keys.successor(key))
  return record && decodeSuccessor(record)
}

export function decodeSuccessor(record: Buffer): StoredTask {
  const task = decodeTask('ready', 0, record)
  const { dueAt } = task.details ?? {}
  return dueAt === undefined ? task : { ...amended(task, { dueAt: undefined }), shelf: 'delayed', order: dueAt }
}

export function setSuccessor(change: Change, key: string, task: StoredTask): void {
  change.write(
    change.keys.successor(key),
    encodeTask(task.shelf === 'delayed' ? amended(task, { dueAt: task.order }) : task),
  )
}
