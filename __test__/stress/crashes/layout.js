// What the writer stores. Its chain is steps 1, 2, 3… in the order of the calls, so a sound database has steps 1 to n.
import { json, utf8 } from 'rockery'

export const CODECS = { keys: utf8, values: json() }
export const QUEUE = { attempts: Infinity, backoff: { initial: 0 } }

/** `left` and `right` have the chain and the accounts; `tasks` has the marks of adds and the effects of handlers. */
export const FAMILIES = ['left', 'right', 'tasks']

/** A step is a put in one family, or a batch over both. */
export const familiesOf = (step) => [['left'], ['right'], ['left', 'right']][step % 3]
export const keyOf = (step) => `step/${String(step).padStart(9, '0')}`

/** Some values span blocks of the log. */
export const valueOf = (step) => `${step};`.repeat(step % 97 === 0 ? 9000 : 1 + (step % 20))

export function lastStep(families) {
  const last = (family) => [...family.prefixIterator('step/', { reverse: true, limit: 1 })][0]?.key.slice(5) ?? 0
  return Math.max(last(families.left), last(families.right))
}

/** Counts its own runs in the transaction of its ack, so any count but 1 is a broken promise. */
export function handle(db, tasks, task, options) {
  return db.tx(async (tx) => {
    const key = `effect/${task.data}`
    tx.cf(tasks).put(key, ((await tx.cf(tasks).get(key)) ?? 0) + 1)
    await task.ack({ tx })
  }, options)
}
