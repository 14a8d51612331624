// Servers and subscribers whose progress a test controls.
import { deferred } from '../queue/workers.js'

export const never = () => new Promise(() => {})

/** Keeps what is `put` in `all`. `next()` and `take(count)` wait for those that they have not given yet. */
export function mailbox() {
  const all = []
  const slots = []
  const slot = (index) => (slots[index] ??= deferred())
  let seen = 0
  const next = () => slot(seen++).promise
  const put = (item) => slot(all.push(item) - 1).resolve(item)
  return { all, put, next, take: (count) => Promise.all(Array.from({ length: count }, next)) }
}

/** A server whose handlers wait for the test: `next()` gives the next `{ request, call, resolve, reject }`. */
export async function manualServer(service, options) {
  const runs = mailbox()
  const server = await service.serve((request, call) => {
    const { promise, resolve, reject } = deferred()
    runs.put({ request, call, resolve, reject })
    return promise
  }, options)
  return { ...runs, close: (how) => server.close(how) }
}

/** A mailbox of a subscription's messages. */
export async function listen(topic, pattern, options) {
  const messages = mailbox()
  return { ...messages, subscription: await topic.subscribe(pattern, messages.put, options) }
}

export async function collect(chunks, into = []) {
  for await (const chunk of chunks) into.push(chunk)
  return into
}

/** Gives the reason of a rejection, which may come before the test looks. */
export const failure = (promise) =>
  promise.then(
    (value) => ({ code: 'none, it resolved', value }),
    (error) => error,
  )

/** What user code can throw beside errors. */
export const oddThrows = () => [
  undefined,
  null,
  'text',
  Symbol('odd'),
  Object.create(null),
  new Proxy({}, { get: (_, name) => (name === 'then' ? undefined : raise(new Error('untouchable'))) }),
]

export function raise(thrown) {
  throw thrown
}
