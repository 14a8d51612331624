// Guards and routes a request. Only the query says what is wanted, so the dashboard works at any path:
//
//   GET  ?                     the page
//   GET  ?asset=NAME           one of its files
//   GET  ?view=NAME&...        what it shows (views.ts)
//   POST ?action=NAME&...      what its buttons do (actions.ts)
import type { IncomingMessage, ServerResponse } from 'node:http'
import { warn } from '../queue/warnings.js'
import { show } from '../store/arguments.js'
import type { Codec } from '../store/codecs.js'
import { messageOf, RockeryError } from '../store/errors.js'
import { actionOf } from './actions.js'
import type { Heading } from './protocol.js'
import { json, Refusal, type Reply, send, sendError } from './responses.js'
import type { Source } from './source.js'
import { viewOf } from './views.js'

interface HandlerOptions<Request> {
  source: Source
  readOnly: boolean
  authorize: (request: Request, access: 'read' | 'write') => unknown
  /** Replaces the codec of each queue that is shown. Never for an application's messaging, which would keep it. */
  codec?: Codec<unknown>
}

export function createHandler<Request extends IncomingMessage>(
  options: HandlerOptions<Request>,
): (request: Request, response: ServerResponse) => void {
  return (request, response) => {
    answer(request, options)
      .then((reply) => send(request, response, reply))
      .catch((error) => sendError(request, response, error))
  }
}

async function answer<Request extends IncomingMessage>(
  request: Request,
  { source, readOnly, authorize, codec }: HandlerOptions<Request>,
): Promise<Reply> {
  const { method = '', url = '', headers } = request
  const query = new URLSearchParams(/\?(.*)/.exec(url)?.[1])
  const access = method === 'GET' || method === 'HEAD' ? 'read' : 'write'
  if (!(await admits(() => authorize(request, access)))) {
    throw new Refusal(403, 'FORBIDDEN', `You are not allowed to ${access === 'read' ? 'see' : 'change'} these queues.`)
  }
  if (access === 'write' ? method !== 'POST' : query.has('action')) {
    throw new Refusal(405, 'METHOD_NOT_ALLOWED', 'An action needs POST, and everything else GET.')
  }
  if (access === 'read' && !query.has('view')) return asset(query.get('asset') ?? 'index.html')

  const sender = senderOf(request)
  if (sender === 'other site' || (access === 'write' && sender === 'unknown')) {
    throw new Refusal(403, 'FORBIDDEN', "The request does not come from the dashboard's own page.")
  }
  if (access === 'read') {
    const view = viewOf(query, codec)
    return source.read(async (messaging, state) => {
      const body = await view(messaging)
      return json({ ...body, ...({ source: source.name, state, readOnly, now: Date.now() } satisfies Heading) })
    })
  }
  if (readOnly) throw new RockeryError('READ_ONLY', 'This dashboard is read-only.')
  if (Number(headers['content-length']) > 0) throw new RockeryError('TOO_LARGE', 'An action takes no body.')
  return json(await source.write(actionOf(query)))
}

async function admits(authorize: () => unknown): Promise<boolean> {
  try {
    return (await authorize()) === true
  } catch (error) {
    warn(`The dashboard's authorize threw: ${messageOf(error)}`)
    return false
  }
}

/**
 * No page can forge these headers. Browsers send Sec-Fetch-Site over HTTPS and to localhost, and it holds whatever a
 * proxy does to Host. Elsewhere there is Origin, whose scheme is left out because a proxy may have ended the TLS.
 */
function senderOf({ headers }: IncomingMessage): 'own page' | 'other site' | 'unknown' {
  const { origin, host, 'sec-fetch-site': site } = headers
  if (site === 'none') return 'unknown'
  if (site !== undefined) return site === 'same-origin' ? 'own page' : 'other site'
  if (origin === undefined) return 'unknown'
  return URL.canParse(origin) && new URL(origin).host === host?.toLowerCase() ? 'own page' : 'other site'
}

async function asset(name: string): Promise<Reply> {
  const found = (await import('./assets.js')).assets.get(name)
  if (!found) throw new RockeryError('NOT_FOUND', `The dashboard has no file ${show(name)}.`)
  return found
}
