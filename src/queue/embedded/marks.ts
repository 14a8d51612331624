import type { Change } from './change.js'
import type { Lease } from './lease.js'
import { reclaim } from './transitions.js'

/** The claim mark of each priority. */
export type Marks = Map<number, number>

/** Records deliveries. A lane is taken in order, so one mark stands for a whole run of claims. */
export function recordClaims(change: Change, marks: Marks, claims: readonly Lease[]): void {
  let highest = 0
  for (let index = 0; index < claims.length; index++) {
    const { task } = claims[index]
    if (task.details?.returned) reclaim(change, task)
    highest = Math.max(highest, task.order)
    if (index + 1 < claims.length && claims[index + 1].task.priority === task.priority) continue
    const mark = Math.max(highest, marks.get(task.priority) ?? 0)
    marks.set(task.priority, mark)
    change.markClaimed(task.priority, mark)
    highest = 0
  }
}
