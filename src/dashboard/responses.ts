// Every response leaves through here, so each has the same protective headers.
import type { IncomingMessage, ServerResponse } from 'node:http'
import { warn } from '../queue/warnings.js'
import { type ErrorCode, messageOf, RockeryError } from '../store/errors.js'
import type { ErrorBody } from './protocol.js'

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
]

const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': POLICY.join('; '),
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
}

const STATUS_OF: Partial<Record<ErrorCode, number>> = {
  INVALID_ARGUMENT: 400,
  READ_ONLY: 403,
  NOT_FOUND: 404,
  EXISTS: 409,
  LOCKED: 409,
  TOO_LARGE: 413,
  UNSUPPORTED: 501,
  CLOSED: 503,
  UNAVAILABLE: 503,
  TIMEOUT: 504,
}

/** A failure that only HTTP has, and so no `ErrorCode`. */
export class Refusal extends Error {
  readonly status: number
  readonly code: string

  constructor(status: number, code: 'FORBIDDEN' | 'METHOD_NOT_ALLOWED' | 'INTERNAL', message: string) {
    super(message)
    this.status = status
    this.code = code
  }
}

export interface Reply {
  type: string
  text: string
}

export const json = (value: unknown): Reply => ({ type: 'application/json', text: JSON.stringify(value) })

export function send(request: IncomingMessage, response: ServerResponse, { type, text }: Reply, status = 200): void {
  // The application may have answered meanwhile, as at a time-out of its own.
  if (response.headersSent) return
  const { 'content-length': length = '0', 'transfer-encoding': encoding } = request.headers
  response.writeHead(status, {
    ...HEADERS,
    'content-type': `${type}; charset=utf-8`,
    'content-length': Buffer.byteLength(text),
    ...(status === 405 && { allow: 'GET, HEAD, POST' }),
    // No body is ever read. To keep the connection, Node.js would take all of one in.
    ...((length !== '0' || encoding) && { connection: 'close' }),
  })
  response.end(text)
}

export function sendError(request: IncomingMessage, response: ServerResponse, thrown: unknown): void {
  const error = thrown instanceof Refusal || thrown instanceof RockeryError ? thrown : unexpected(thrown)
  const status = error instanceof Refusal ? error.status : (STATUS_OF[error.code] ?? 500)
  const { code, message } = error
  const isForPerson = request.headers['sec-fetch-dest'] === 'document'
  const reply = isForPerson ? { type: 'text/plain', text: message } : json({ code, message } satisfies ErrorBody)
  send(request, response, reply, status)
}

function unexpected(thrown: unknown): Refusal {
  warn(`A request to the dashboard failed: ${messageOf(thrown)}`)
  return new Refusal(500, 'INTERNAL', "The request failed. The server's log says why.")
}
