// Verifies the records of queues, and mends them. The tasks are the truth, and all else is derived from them.
//
// Both walk the same steps, each of which relies only on those before it. A step mends with atomic writes, and takes any
// state for its input, so a repair can be killed and run again. Memory does not grow with the number of tasks.
import type { Database } from '../../store/database.js'
import type { Damage } from '../../store/examine.js'
import { existingFamily } from '../../store/internal.js'
import { surveyGroups, surveyKeys } from './audit-links.js'
import { CEILING_KEY, COUNT_OF, COUNTS, decodeSchedule, decodeSettings, decodeTask, encodeCounter } from './format.js'
import { FORMAT_VERSION, hasMoved, nameOfSettings, SETTINGS_RANGE, type Shelf, VERSION_KEY } from './format.js'
import { TAGS } from './keys.js'
import { checkFormat, openHandle } from './storage.js'
import { decoded, numberOf, type Readers, Survey, UNFINISHED } from './survey.js'

const NO_VERSION = 'The record of the format is missing or cannot be read'
const SETTINGS = {
  problem: 'Its settings are missing or cannot be read',
  warning:
    'Its options are back at their defaults, and it is not paused. If it is a durable subscription, subscribe again',
}
const UNREADABLE = {
  problem: 'Tasks or schedules cannot be read',
  warning: 'Tasks or schedules that could not be read were dropped',
}
const MARK = {
  problem: 'Claim marks cannot be read',
  warning: 'Tasks that were active may get one more attempt than their limit',
}
const CEILING = { problem: 'It has numbers above the ceiling of the sequence' }
const NO_LOCATOR = { problem: 'Tasks cannot be found by their id' }
const STRAY_LOCATOR = { problem: 'Locators lead to no task', warning: 'Tasks are gone, and may not have run' }
const TWICE = {
  problem: 'Tasks are stored twice',
  warning: 'Second copies of tasks were dropped. The copy that was kept may be the older',
}
const SAME_SERIAL = { problem: 'Different tasks have one serial number', warning: 'Tasks were given a new id' }
const COUNT_HIGH = {
  problem: 'It counts more tasks than it has',
  warning: 'It counted more tasks than it has, so some may be lost',
}
const COUNT_LOW = {
  problem: 'It has more tasks than it counts',
  warning: 'It had more tasks than it counted, so some that had ended may run again',
}

/** Of two copies without a locator, the one on the earlier of these is kept. Nothing comes after being done. */
const SHELVES: readonly Shelf[] = ['done', ...UNFINISHED, 'dead']

/** One damage for each kind of flaw in each queue, as of one moment. It writes nothing. */
export async function auditQueues(db: Database): Promise<Damage[]> {
  const families = familiesOf(db)
  const snapshot = db.snapshot()
  try {
    const [tasks, counters] = [families.tasks, families.counters].map((family) => family && snapshot.cf(family))
    const readers = { tasks, counters }
    const isVersioned = hasVersion(db, readers)
    const names = await namesIn(readers)
    const damage = isVersioned || names.length === 0 ? [] : [{ file: 'queues', problem: `${NO_VERSION}.` }]
    for (const name of names) {
      for (const [{ problem }, times] of await walk(new Survey(name, readers))) {
        damage.push({ file: `queue ${name}`, problem: sentence(problem, times) })
      }
    }
    return damage
  } finally {
    snapshot.close()
  }
}

/** Leaves the queues so that an audit finds nothing. Nobody else may use them meanwhile. Gives warnings. */
export async function mendQueues(db: Database): Promise<string[]> {
  const families = familiesOf(db)
  const isVersioned = hasVersion(db, families)
  const names = await namesIn(families)
  if (names.length === 0) return []
  if (!isVersioned) await families.tasks?.delete(VERSION_KEY)
  const handle = await openHandle(db)
  const warnings: string[] = []
  for (const name of names) {
    for (const [{ warning }, times] of await walk(new Survey(name, handle, handle))) {
      if (warning) warnings.push(`queue ${name}: ${sentence(warning, times)}`)
    }
  }
  // One fsync for all the writes before it.
  await handle.tasks.put(VERSION_KEY, String(FORMAT_VERSION), { sync: true })
  return warnings
}

const sentence = (text: string, times: number): string => (times > 1 ? `${text} (${times} cases).` : `${text}.`)

function familiesOf(db: Database) {
  return { tasks: existingFamily(db, 'rockery:tasks'), counters: existingFamily(db, 'rockery:counters') }
}

function hasVersion(db: Database, { tasks }: Readers): boolean {
  const version = tasks?.getSync(VERSION_KEY)?.toString() ?? ''
  if (!/^\d/.test(version)) return false
  checkFormat(db, version)
  return true
}

/** The queues that have any record. It reads one key of each. */
async function namesIn({ tasks, counters }: Readers): Promise<string[]> {
  const names = new Set<string>()
  for await (const { key } of tasks?.iterator(SETTINGS_RANGE) ?? []) names.add(nameOfSettings(key))
  for (const family of [tasks, counters]) {
    for (let gte = Buffer.of(1); ;) {
      const key = (await family?.iterator({ gte, limit: 1, values: false }).toArray())?.at(0)?.key
      if (!key) break
      const end = key.indexOf(0)
      if (end > 0) names.add(key.toString('utf8', 0, end))
      gte = Buffer.concat(end > 0 ? [key.subarray(0, end), Buffer.of(1)] : [key, Buffer.of(0)])
    }
  }
  return [...names].toSorted()
}

async function walk(survey: Survey): Promise<Survey['flaws']> {
  await surveyCounts(survey, (stored, actual) => survey.found(stored > actual ? COUNT_HIGH : COUNT_LOW))
  for (const step of [surveyRecords, surveyLocators, surveyCopies, surveyKeys, surveyGroups]) await step(survey)
  // Only now are the counts final, since those steps drop and move tasks.
  if (survey.isMending && survey.flaws.size > 0) {
    await surveyCounts(survey, (_, actual, key) =>
      survey.change(() => survey.write(key, encodeCounter(actual), 'counters')),
    )
  }
  return survey.flaws
}

/** Every record can be read, and no number is above the ceiling. */
async function surveyRecords(survey: Survey): Promise<void> {
  const { keys } = survey
  const settings = decoded(survey.read(keys.settings), decodeSettings)
  if (settings?.constructor !== Object) await survey.found(SETTINGS, () => survey.write(keys.settings, '{}'))

  let highest = 0
  const drop = (key: Buffer) => survey.found(UNREADABLE, () => survey.write(key, undefined))
  for (const shelf of SHELVES) {
    for await (const { key, value } of survey.scan(TAGS[shelf])) {
      const task = survey.decode(key, value)
      if (task) highest = Math.max(highest, task.serial, shelf === 'ready' ? task.order : 0)
      else await drop(key)
    }
  }
  for await (const { key, value, rest } of survey.scan('n')) {
    const task = decoded(value, (record) => decodeTask('ready', 0, record))
    if (task?.details?.key === rest) highest = Math.max(highest, task.serial)
    else await drop(key)
  }
  for await (const { key, value } of survey.scan('s')) {
    const schedule = decoded(value, decodeSchedule)
    if (!schedule?.timing || typeof schedule.nextAt !== 'number') await drop(key)
  }
  // A new task under a mark would pass for an active one.
  for await (const { key, value } of survey.scan('m', 'counters')) {
    const mark = numberOf(value)
    if (Number.isNaN(mark)) await survey.found(MARK, () => survey.write(key, undefined, 'counters'))
    else highest = Math.max(highest, mark)
  }
  if (survey.counter(CEILING_KEY) >= highest) return
  await survey.found(CEILING, () => survey.write(CEILING_KEY, encodeCounter(highest), 'counters'))
}

/** The tasks that have moved have a locator, and no others do. */
async function surveyLocators(survey: Survey): Promise<void> {
  const { keys } = survey
  for await (const task of survey.tasks(SHELVES)) {
    if (hasMoved(task) && !survey.located(task.serial)) await survey.found(NO_LOCATOR, () => survey.put(task))
  }
  const start = keys.prefix('i').length
  for await (const { key } of survey.scan('i')) {
    if (key.length === start + 6 && survey.located(key.readUIntBE(start, 6))) continue
    await survey.found(STRAY_LOCATOR, () => survey.write(key, undefined))
  }
}

/** Each serial number has one record. A lost delete brings back an older one, and the locator tells which is which. */
async function surveyCopies(survey: Survey): Promise<void> {
  for await (const task of survey.tasks(SHELVES)) {
    const kept = survey.located(task.serial)
    if (!kept || Buffer.from(survey.keys.of(kept)).equals(survey.keys.of(task))) continue
    if (kept.epoch === task.epoch) await survey.found(TWICE, () => survey.write(survey.keys.of(task), undefined))
    else await survey.found(SAME_SERIAL, () => survey.replace(task, { ...task, serial: survey.nextNumber() }))
  }
}

async function surveyCounts(
  survey: Survey,
  onWrong: (stored: number, actual: number, key: Buffer) => Promise<void>,
): Promise<void> {
  for (const count of COUNTS) {
    let actual = 0
    for (const shelf of SHELVES) if (COUNT_OF[shelf] === count) for await (const _ of survey.scan(TAGS[shelf])) actual++
    const key = survey.keys.counts[count]
    const stored = survey.counter(key)
    if (stored !== actual) await onWrong(stored, actual, key)
  }
}
