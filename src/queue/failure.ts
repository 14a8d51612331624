import { messageOf, RockeryError } from '../store/errors.js'
import type { Failure } from './reports.js'

const MAX_TEXT_LENGTH = 2000
const MAX_STACK_LENGTH = 4000
/** A stack begins with the message, which must not push the frames out. */
const MAX_MESSAGE_IN_STACK = 500

export const CRASH: Failure = { message: 'The process ended while the task was active.' }
export const NACKED: Failure = { message: 'The handler nacked the task.' }

/** What to tell of whatever was thrown. It has no stack, so it may go to a caller. Never throws, whatever that was. */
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

/** What to store with a task whose handler failed: the same, and the stack. Never throws either. */
export function failureWithStack(thrown: unknown): Failure {
  const failure = failureOf(thrown)
  try {
    const { stack } = thrown as Record<string, unknown>
    if (typeof stack !== 'string' || stack === '') return failure
    const shortened = stack.replace(messageOf(thrown), (message) => cut(message, MAX_MESSAGE_IN_STACK))
    return { ...failure, stack: cut(shortened, MAX_STACK_LENGTH) }
  } catch {
    return failure
  }
}

const cut = (text: string, length = MAX_TEXT_LENGTH): string => text.slice(0, length).toWellFormed()

/** The characters of its long texts, which count towards the size of a page. */
export const lengthOf = (failure: Failure | undefined): number =>
  (failure?.message.length ?? 0) + (failure?.stack?.length ?? 0)

/** A handler's failure, for whoever waited for it. The `cause` is an error with all of its fields. */
export function errorOf(what: string, { message, ...rest }: Failure): RockeryError {
  return new RockeryError('REMOTE', `${what}: ${message}`, { cause: Object.assign(new Error(message), rest) })
}
