// What the owner checks of a client's frames, so that a broken client cannot store what nobody can read back.
import { type Carrier, MAX_CARRIER_SIZE, sizeOf } from '../queue/carrier.js'
import { aName, checkedQueueOptions, taskRules } from '../queue/options.js'
import type { Failure } from '../queue/reports.js'
import type { Binding, Extras, NewTask, QueueSettings, Settlement, WorkerSpec } from '../queue/task-store.js'
import type { Message } from '../exchange/bus.js'
import {
  aBoolean,
  aDuration,
  anArray,
  anInteger,
  anObject,
  checked,
  checkedOptions,
  oneOf,
  type Rule,
  rule,
  type Rules,
} from '../store/arguments.js'

export const aString = rule('a string', (value) => typeof value === 'string')
export const aNumber = anInteger(0)
export const aBuffer = rule('bytes', Buffer.isBuffer)

export const optional = ({ expected, accepts }: Rule): Rule =>
  rule(expected, (value) => value === undefined || accepts(value))

/** A value of a frame that keeps the rule. */
export const field = <T>(value: unknown, expected: Rule): T => checked('a field', value, expected) as T

function shape<T extends object>(rules: Rules<T>): Rule {
  const entries: [string, Rule][] = Object.entries(rules)
  return rule('another shape', (value) => {
    return (
      anObject.accepts(value) &&
      entries.every(([name, { accepts }]) => accepts((value as Record<string, unknown>)[name]))
    )
  })
}

const { tx: _tx, priority, ...extrasRules } = taskRules
const someExtras = rule('task options', (value) =>
  Boolean(checkedOptions<Extras>('a task', value as Extras, { ...extrasRules, id: aString })),
)
const aFailure = shape<Failure>({
  message: aString,
  name: optional(aString),
  code: optional(aString),
  stack: optional(aString),
})

export const aTask = shape<NewTask>({ payload: aBuffer, priority, extras: optional(someExtras) })
export const someTasks = rule('tasks', (value) => anArray.accepts(value) && (value as unknown[]).every(aTask.accepts))
export const aWorker = shape<WorkerSpec>({
  id: aString,
  prefetch: anInteger(1),
  host: aString,
  pid: aNumber,
  startedAt: aNumber,
})
export const aBinding = shape<Binding>({ topic: aName, name: aName, pattern: aString, words: aString })
const someStrings = rule(
  'an object of strings',
  (value) => anObject.accepts(value) && Object.values(value as object).every(aString.accepts),
)
export const aCarrier = optional(
  rule('a carrier', (value) => someStrings.accepts(value) && sizeOf(value as Carrier) <= MAX_CARRIER_SIZE),
)
export const aMessage = shape<Message>({
  subject: aString,
  reply: optional(aString),
  headers: optional(someStrings),
  body: aBuffer,
  carrier: aCarrier,
})

const SETTLEMENTS: Record<string, Rule> = {
  ack: shape({ result: optional(aBuffer), lost: optional(aFailure) }),
  nack: shape({ error: optional(aFailure), delay: optional(aDuration) }),
  fail: shape({ error: aFailure }),
  snooze: shape({ delay: aDuration }),
}
const aSettlementType = oneOf(...Object.keys(SETTLEMENTS))
export const aSettlement = rule('a settlement', (value) => {
  const type = (value as Settlement | undefined)?.type
  return aSettlementType.accepts(type) && SETTLEMENTS[type!].accepts(value)
})

export function checkedSettings(value: unknown): QueueSettings {
  const { paused, ...options } = field<QueueSettings>(value, anObject)
  return { ...checkedQueueOptions(options), ...(paused !== undefined && { paused: field<boolean>(paused, aBoolean) }) }
}
