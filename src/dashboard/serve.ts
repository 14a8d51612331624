// The server of `rockery dashboard`: on loopback, for whoever has its URL.
//
// The token is the URL's path. The page asks only for `?query` on its own path, so each request carries the token without
// a cookie, which browsers would send to every other port of this machine too.
import { randomBytes, timingSafeEqual } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { Codec } from '../store/codecs.js'
import { messageOf, RockeryError } from '../store/errors.js'
import { createHandler } from './handler.js'
import { Refusal, sendError } from './responses.js'
import type { Source } from './source.js'

interface ServeOptions {
  source: Source
  /** Given to each queue that is shown, so the source's messagings must then be the dashboard's alone. */
  codec?: Codec<unknown>
  /** 0 takes any free one. */
  port: number
  readOnly: boolean
}

interface Served {
  /** Holds the token. */
  url: string
  close(): Promise<void>
}

/** Any port, since `ssh -L` may give it another. Any other name may be a stranger's that resolves to this machine. */
const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])(:\d{1,5})?$/i

/** Fails with `IO` if the port cannot be had. */
export async function serveDashboard({ port, ...options }: ServeOptions): Promise<Served> {
  const token = randomBytes(24).toString('base64url')
  const handle = createHandler({ ...options, authorize: () => true })
  const server = createServer((request, response) => {
    const problem = problemOf(request, token)
    if (problem) sendError(request, response, new Refusal(403, 'FORBIDDEN', problem))
    else handle(request, response)
  })
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening')
  } catch (cause) {
    const reason = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE' ? 'it is in use' : messageOf(cause)
    throw new RockeryError('IO', `Cannot listen on port ${port}: ${reason}. Choose another port.`, { cause })
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/${token}/`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve())
        server.closeAllConnections()
      }),
  }
}

function problemOf({ headers: { host = '', origin }, url = '' }: IncomingMessage, token: string): string | undefined {
  if (!LOOPBACK.test(host)) return 'The dashboard answers only as localhost, 127.0.0.1 or [::1].'
  if (origin !== undefined && origin !== `http://${host}`) return 'The request comes from another site.'
  const [given, expected] = [Buffer.from(/^\/([^/?]*)/.exec(url)?.[1] ?? ''), Buffer.from(token)]
  if (given.length === expected.length && timingSafeEqual(given, expected)) return undefined
  return 'The token is missing or wrong. Open the URL that rockery dashboard printed: it is new at each start.'
}
