// What the page's buttons do.
import type { Messaging } from '../messaging.js'
import { aName, aPurgeableState } from '../queue/options.js'
import type { Queue } from '../queue/queue.js'
import { aText, checked, oneOf } from '../store/arguments.js'
import { existingQueue } from './existing-queue.js'
import type { Action, Outcome } from './protocol.js'

const anAction = oneOf('pause', 'resume', 'retry', 'cancel', 'purge')
const anId = aText('the id of a task', 255)

/** Checks the whole query first, so that a bad one never opens a stopped database. */
export function actionOf(query: URLSearchParams): (messaging: Messaging) => Promise<Outcome> {
  const change = changeOf(query)
  const name = checked('queue', query.get('queue')!, aName)
  return async (messaging) => ({ tasks: Number((await change(await existingQueue(messaging, name))) ?? 0) })
}

function changeOf(query: URLSearchParams): (queue: Queue) => Promise<number | boolean | void> {
  const action = checked('action', query.get('action'), anAction) as Action['action']
  switch (action) {
    case 'pause':
    case 'resume':
      return (queue) => queue[action]()
    case 'retry':
    case 'cancel': {
      const id = checked('id', query.get('id')!, anId)
      return (queue) => queue[action](id)
    }
    case 'purge': {
      const state = checked('state', query.get('state'), aPurgeableState) as Parameters<Queue['purge']>[0]
      return (queue) => queue.purge(state)
    }
  }
}
