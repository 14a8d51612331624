// What callers and servers say to each other. The header `kind` says which message it is.
//
//     caller → server                              server → caller, at the call's own address
//     request, stream   `wait`: even if full       busy       it has not begun; try another server
//     credit            `count` chunks are taken   response   the answer to a request
//     answer, refusal   to question `number`       chunk, end a stream; `number` counts the chunks
//     cancel                                       question   `number` names it
//                                                  failure    the handler threw
//                                                  closed     the server has given it up
//
// A server says `here`, with its `prefetch` and its `room`, and `gone`. One at which calls wait asks `who` is there, and
// hands them back with `busy` if another has room. Both sides send `ping` while a call is open. Nobody answers one but
// the bus, with `nobody`, which is how each learns that the other has died.
import type { Failure } from '../queue/reports.js'
import { EMPTY } from '../store/bytes.js'
import type { Bus } from './bus.js'

const PING_INTERVAL = 250

export function say(
  bus: Bus,
  subject: string,
  headers: Record<string, string>,
  body: Buffer = EMPTY,
  reply?: string,
): void {
  bus.publish({ subject, reply, headers, body })
}

export const encodeFailure = (failure: Failure): Buffer => Buffer.from(JSON.stringify(failure))

export function decodeFailure(body: Buffer): Failure {
  try {
    const { message, name, code } = JSON.parse(body.toString())
    return { message: String(message), ...(name && { name: String(name) }), ...(code && { code: String(code) }) }
  } catch {
    return { message: 'an error that cannot be read' }
  }
}

/** Runs `ping` regularly, and keeps the process alive, while there is work. */
export class Pinger {
  readonly #ping: () => void
  #timer: NodeJS.Timeout | undefined
  #hasWork = false

  constructor(ping: () => void) {
    this.#ping = ping
  }

  /** The timer outlasts a short lull, since calls one after another would otherwise each pay for one. */
  set hasWork(hasWork: boolean) {
    this.#hasWork = hasWork
    if (hasWork) (this.#timer ??= setInterval(this.#tick, PING_INTERVAL)).ref()
    else this.#timer?.unref()
  }

  readonly #tick = (): void => {
    if (this.#hasWork) return this.#ping()
    clearInterval(this.#timer)
    this.#timer = undefined
  }
}
