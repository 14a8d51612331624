// Why a worker no longer holds a task, in the same words on every deployment.
import { RockeryError } from '../store/errors.js'

export function timedOut(id: string): RockeryError {
  const message = `The task ${id} was not settled in time. Finish sooner, or raise the queue's ackTimeout.`
  return new RockeryError('TIMEOUT', message)
}

export function released(id: string): RockeryError {
  return new RockeryError('CLOSED', `The worker was closed before the task ${id} ended. The task is ready again.`)
}

/** `revoked` is why the task was taken from its worker, if it was. */
export function staleTask(id: string, revoked: RockeryError | undefined): RockeryError {
  const why = revoked
    ? 'it has been taken from this worker. Stop when task.signal aborts'
    : 'it has been settled already. Settle each delivery once, before its handler ends'
  return new RockeryError('STALE_TASK', `Cannot settle the task ${id}: ${why}.`, revoked && { cause: revoked })
}
