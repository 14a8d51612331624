/** Why a call failed. Codes are stable; messages are for people and may change. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'TOO_LARGE'
  | 'NOT_FOUND'
  | 'EXISTS'
  | 'LOCKED'
  | 'CLOSED'
  | 'READ_ONLY'
  | 'UNKNOWN_CF'
  | 'CONFLICT'
  | 'CORRUPTION'
  | 'IO'
  | 'DECODE'
  | 'UNSUPPORTED'
  | 'UNAVAILABLE'
  | 'TIMEOUT'
  | 'CANCELLED'
  | 'REMOTE'
  | 'STALE_TASK'
  | 'QUEUE_FULL'

/** Every failure of this package. Branch on {@link RockeryError.code}. */
export class RockeryError extends Error {
  /** Why the call failed. */
  readonly code: ErrorCode

  /** Makes an error with a code, a message and, in `options`, its `cause`. */
  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
  }

  static {
    this.prototype.name = 'RockeryError'
  }
}

export function hasCode(error: unknown, code: ErrorCode): error is RockeryError {
  return error instanceof RockeryError && error.code === code
}

/** The message of whatever was thrown. Never throws, whatever that was. */
export function messageOf(thrown: unknown): string {
  try {
    return String(thrown instanceof Error ? thrown.message : thrown)
  } catch {
    return 'an error that cannot be printed'
  }
}
