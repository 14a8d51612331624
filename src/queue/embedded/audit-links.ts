// The steps of an audit that concern de-duplication keys and groups. links.ts has the rules that they verify.
import { createHash } from 'node:crypto'
import { amended, idOf, type StoredTask } from './format.js'
import { decodeSuccessor, type Places } from './links.js'
import { decoded, type Survey, UNFINISHED } from './survey.js'

const NO_HOLDER = { problem: 'Tasks do not hold their key' }
const STRAY_HOLDER = { problem: 'Keys are held by no task' }
const SHARED_KEY = { problem: 'Tasks share a key', warning: 'Tasks lost a key that another holds. Both will run' }
const STALE_SUCCESSOR = { problem: 'Tasks wait beside a key although they have had their turn' }
const ORPHAN = {
  problem: 'Tasks wait beside a key that nobody holds',
  warning: 'Tasks that waited for a missing one will run, and may have run before',
}
const PLACES = { problem: 'The places of groups disagree with their tasks' }
const HEADS = { problem: 'Groups do not have exactly one head' }
const REORDERED = { problem: 'Tasks of a group share a place', warning: 'The order within a group was guessed' }
const HEADLESS = { problem: 'Groups have no head', warning: 'Groups go on without their first task, which is gone' }

function unfinished(survey: Survey, id: Buffer | undefined): StoredTask | undefined {
  const task = survey.find(id?.toString())
  return task && UNFINISHED.includes(task.shelf) ? task : undefined
}

function holderOf(survey: Survey, key: string): StoredTask | undefined {
  const task = unfinished(survey, survey.read(survey.keys.holder(key)))
  return task?.details?.key === key ? task : undefined
}

export async function surveyKeys(survey: Survey): Promise<void> {
  const { keys } = survey
  for await (const task of survey.tasks(UNFINISHED)) {
    const key = task.details?.key
    if (key === undefined) continue
    const holder = holderOf(survey, key)
    if (!holder) await survey.found(NO_HOLDER, () => survey.write(keys.holder(key), idOf(task)))
    else if (holder.serial !== task.serial) {
      await survey.found(SHARED_KEY, () => survey.put(amended(task, { key: undefined })))
    }
  }
  for await (const { key, rest } of survey.scan('k')) {
    if (!holderOf(survey, rest)) await survey.found(STRAY_HOLDER, () => survey.write(key, undefined))
  }
  for await (const { key, value, rest } of survey.scan('n')) {
    const task = decoded(value, decodeSuccessor)
    if (!task) continue
    if (survey.find(idOf(task))) await survey.found(STALE_SUCCESSOR, () => survey.write(key, undefined))
    else if (!holderOf(survey, rest)) await survey.found(ORPHAN, () => admit(survey, rest, task))
  }
}

/** Stores a successor. The step for groups then gives it the place that it asks for. */
function admit(survey: Survey, key: string, task: StoredTask): void {
  const group = task.details?.group
  const places = group === undefined ? undefined : placesOf(survey, group)
  if (places) survey.put(placed(task, places[1]))
  else survey.put(task.shelf === 'ready' ? { ...task, order: survey.nextNumber() } : task)
  survey.write(survey.keys.holder(key), idOf(task))
  survey.write(survey.keys.successor(key), undefined)
}

function placed(task: StoredTask, place: number): StoredTask {
  const member = amended(task, { place, returned: undefined })
  return task.shelf === 'ready' ? { ...member, shelf: 'behind', order: 0 } : member
}

/** While groups are rebuilt, a third number marks those whose head has not been seen. */
type Draft = Places | [...Places, headless: 1]

function placesOf(survey: Survey, group: string): Draft | undefined {
  const value: unknown = decoded(survey.read(survey.keys.group(group)), (record) => JSON.parse(record.toString()))
  const isValid = Array.isArray(value) && value.every(Number.isSafeInteger) && value[0] <= value[1]
  return isValid ? (value as Draft) : undefined
}

const fingerprint = (group: string): bigint => createHash('sha256').update(group).digest().readBigUInt64BE()

export async function surveyGroups(survey: Survey): Promise<void> {
  // No record leads from a group to its head. Sums of hashes compare the two sets of names without holding either.
  let balance = 0n
  let members = 0
  for await (const task of survey.tasks(UNFINISHED)) {
    const { group, place } = task.details ?? {}
    if (group === undefined) continue
    if (place === undefined) balance += fingerprint(group)
    else {
      const [next, end] = placesOf(survey, group) ?? [0, 0]
      if (place >= next && place < end && isInPlace(survey, task, group, place)) members++
      else await survey.found(PLACES)
    }
  }
  for await (const { rest } of survey.scan('g')) {
    balance -= fingerprint(rest)
    if (placesOf(survey, rest)?.length !== 2) await survey.found(PLACES)
  }
  for await (const _ of survey.scan('p')) members--
  if (members !== 0 && !survey.flaws.has(PLACES)) await survey.found(PLACES)
  if (balance !== 0n) await survey.found(HEADS)
  if (survey.isMending && (survey.flaws.has(PLACES) || survey.flaws.has(HEADS))) await rebuildGroups(survey)
}

const isInPlace = (survey: Survey, task: StoredTask, group: string, place: number): boolean =>
  survey.read(survey.keys.place(group, place))?.toString() === idOf(task)

/** Writes the records of all groups anew, from what their tasks say. */
async function rebuildGroups(survey: Survey): Promise<void> {
  const { keys } = survey
  const setPlaces = (group: string, places: Draft) => survey.write(keys.group(group), JSON.stringify(places))
  function seat(task: StoredTask, group: string, place: number, [next, end, headless]: Draft): void {
    const places: Places = [Math.min(next, place), Math.max(end, place + 1)]
    setPlaces(group, headless ? [...places, headless] : places)
    survey.write(keys.place(group, place), idOf(task))
    if (place !== task.details?.place) survey.replace(task, placed(task, place))
  }

  await survey.change(() => ['g', 'p'].forEach((tag) => survey.clear(tag)))
  for await (const task of survey.tasks(UNFINISHED)) {
    const { group, place } = task.details ?? {}
    if (group === undefined || place === undefined || survey.read(keys.place(group, place))) continue
    await survey.change(() => seat(task, group, place, placesOf(survey, group) ?? [place, place, 1]))
  }
  for await (const task of survey.tasks(UNFINISHED)) {
    const { group, place } = task.details ?? {}
    if (group === undefined || (place !== undefined && isInPlace(survey, task, group, place))) continue
    const places = placesOf(survey, group) ?? [0, 0, 1]
    const [next, end, headless] = places
    if (place === undefined && headless) await survey.change(() => setPlaces(group, [next, end]))
    // A second head was ahead of all that have a place, and stays so.
    else await survey.found(REORDERED, () => seat(task, group, place === undefined ? next - 1 : end, places))
  }
  for await (const { rest: group } of survey.scan('g')) {
    const [next, end, headless] = placesOf(survey, group) ?? [0, 0]
    const first = headless && unfinished(survey, survey.read(keys.place(group, next)))
    if (!first) continue
    await survey.found(HEADLESS, () => {
      const head = amended(first, { place: undefined })
      survey.replace(first, first.shelf === 'behind' ? { ...head, shelf: 'ready', order: survey.nextNumber() } : head)
      survey.write(keys.place(group, next), undefined)
      setPlaces(group, [next + 1, end])
    })
  }
}
