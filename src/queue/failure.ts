import { messageOf, RockeryError } from '../store/errors.js'
import type { Failure } from './reports.js'

const MAX_TEXT_LENGTH = 2000

export const CRASH: Failure = { message: 'The process ended while the task was active.' }
export const NACKED: Failure = { message: 'The handler nacked the task.' }

/** What to store of whatever was thrown. Never throws, whatever that was. */
export function failureOf(thrown: unknown): Failure {
  const message = cut(messageOf(thrown))
  try {
    const { name, code } = thrown as Record<string, unknown>
    return {
      message,
      ...(typeof name === 'string' && { name: cut(name) }),
      ...(typeof code === 'string' && { code: cut(code) }),
    }
  } catch {
    return { message }
  }
}

const cut = (text: string): string => text.slice(0, MAX_TEXT_LENGTH).toWellFormed()

/** A handler's failure, for whoever waited for it. The `cause` is an error with its name, message and code. */
export function errorOf(what: string, { message, ...rest }: Failure): RockeryError {
  return new RockeryError('REMOTE', `${what}: ${message}`, { cause: Object.assign(new Error(message), rest) })
}
