// Dashboards to test, and requests to them with any headers.
import { once } from 'node:events'
import { Agent, createServer, request } from 'node:http'
import { text } from 'node:stream/consumers'
import { openMessaging } from 'rockery'
import { createDashboard } from 'rockery/dashboard'
import { guessing } from '../../dist/src/cli/task-data.js'
import { serveDashboard } from '../../dist/src/dashboard/serve.js'
import { temporaryDatabase } from '../support/folders.js'

export const temporaryMessaging = async (t) => openMessaging({ db: await temporaryDatabase(t) })

/** Gives the server's origin. */
export async function listen(t, handler) {
  const server = createServer(handler).listen(0, '127.0.0.1')
  await once(server, 'listening')
  t.teardown(() => server.close().closeAllConnections())
  return `http://127.0.0.1:${server.address().port}`
}

/** As an application would have it. Gives its URL. */
export async function mount(t, messaging, options) {
  return `${await listen(t, createDashboard({ messaging, authorize: () => true, ...options }))}/admin/queues`
}

/** As the command has it. */
export async function serve(t, messaging, { readOnly = false, port = 0, state = () => 'live' } = {}) {
  const source = { name: './data', read: (use) => use(messaging, state()), write: (use) => use(messaging) }
  const served = await serveDashboard({ source, port, readOnly, codec: guessing })
  t.teardown(() => served.close())
  return served
}

export async function ask(url, query = {}, { body, ...options } = {}) {
  // A connection of its own: the server may be closing an idle one just as it is used again.
  const agent = new Agent({ keepAlive: true })
  const [response] = await once(
    request(`${url}?${new URLSearchParams(query)}`, { ...options, agent }).end(body),
    'response',
  )
  const content = await text(response)
  const isJson = content !== '' && response.headers['content-type']?.startsWith('application/json')
  return { status: response.statusCode, headers: response.headers, body: isJson ? JSON.parse(content) : content }
}

export const view = async (url, query) => (await ask(url, { view: 'queue', ...query })).body

/** An action, as the page sends it. */
export function act(url, query, { headers = { origin: new URL(url).origin }, body } = {}) {
  return ask(url, query, { method: 'POST', headers, body })
}

export async function addDead(queue, data, error = new Error('It broke')) {
  const id = await queue.add(data)
  const worker = queue.work((task) => task.fail(error))
  await queue.idle()
  await worker.close()
  return id
}
