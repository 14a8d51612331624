// Queues on a NATS server as a deployment of the behaviour suite: one server for a file, and a namespace for each test.
import { jetstreamManager } from '@nats-io/jetstream'
import { connect } from '@nats-io/transport-node'
import test from 'ava'
import { openMessagingOn } from '../../dist/src/messaging.js'
import { ManualClock } from '../queue/clock.js'
import { temporaryDatabase } from '../support/folders.js'
import { startNats } from '../support/nats.js'

const PAST = '@at 2000-01-01T00:00:00Z'
const teardowns = []
let server, nats, manager
let namespaces = 0

test.before(async () => {
  server = await startNats({ teardown: (step) => teardowns.unshift(step) })
  nats = await connect({ servers: server.url })
  manager = await jetstreamManager(nats)
})

test.after.always(async () => {
  await nats?.close()
  for (const step of teardowns) await step()
})

/** The options of a new namespace on the file's server. */
export const newNamespace = () => ({ servers: server.url, namespace: `test${++namespaces}` })

/** Its times are in the server's future, so as it moves it tells the server which delayed tasks are due. */
class ServerClock extends ManualClock {
  told = Promise.resolve()
  #namespace

  constructor(namespace) {
    super()
    this.#namespace = namespace
  }

  advance(duration) {
    super.advance(duration)
    if (duration > 0) this.#tell()
  }

  step(difference) {
    super.step(difference)
    this.#tell()
  }

  #tell() {
    const now = this.wall()
    this.told = this.told.then(() => makeDue(this.#namespace, now))
  }
}

async function makeDue(namespace, now) {
  const due = []
  for await (const stream of manager.streams.names(`${namespace}.queue.>`)) {
    const query = { next_by_subj: `${namespace}.queue.*.delayed.*.*` }
    const next = (seq) => manager.streams.getMessage(stream, { ...query, seq }).catch(ifDestroyed)
    for (let message = await next(1); message; message = await next(message.seq + 1)) {
      const schedule = message.header.get('Nats-Schedule')
      const time = Date.parse(schedule.slice('@at '.length))
      if (schedule !== PAST && time <= now && time > Date.now()) due.push({ message, time })
    }
  }
  await Promise.all(due.toSorted((a, b) => a.time - b.time).map(({ message }) => reschedule(message)))
}

function ifDestroyed(error) {
  if (error.name !== 'StreamNotFoundError') throw error
}

function reschedule({ subject, data, header: headers, seq }) {
  for (const name of headers.keys()) if (/^Nats-(Msg|Batch|Expected)/.test(name)) headers.delete(name)
  headers.set('Nats-Schedule', PAST)
  headers.set('Nats-Expected-Last-Subject-Sequence', String(seq))
  return nats.request(subject, data, { headers, timeout: 10_000 })
}

const deployment = (openDatabase) => async (t) => {
  t.timeout(60_000)
  const options = newNamespace()
  const clock = new ServerClock(options.namespace)
  const db = await openDatabase?.(t)
  async function start(more) {
    const messaging = await openMessagingOn(clock, { ...more, nats: options, ...(db && { db }) })
    const stop = () => Promise.all([messaging.close({ timeout: 0 }), clock.told])
    t.teardown(stop)
    return { messaging, db, clock, restart: (next) => stop().then(() => start(next)) }
  }
  return start()
}

export const onNats = deployment()
export const onNatsWithDatabase = deployment(temporaryDatabase)
