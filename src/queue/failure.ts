import { messageOf } from '../store/errors.js'
import type { Failure } from './task-store.js'

const MAX_TEXT_LENGTH = 2000

/** What to store of whatever was thrown. Never throws, whatever that was. */
export function failureOf(thrown: unknown): Failure {
  const message = messageOf(thrown).slice(0, MAX_TEXT_LENGTH)
  try {
    const { name, code } = thrown as Record<string, unknown>
    return { message, name: textOf(name), code: textOf(code) }
  } catch {
    return { message }
  }
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'string' ? value.slice(0, MAX_TEXT_LENGTH) : undefined
}
