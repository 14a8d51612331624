// Three servers with three replicas, under load from real processes. Whatever is killed, a task that was added runs.
import { EventEmitter, once } from 'node:events'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import { jetstreamManager } from '@nats-io/jetstream'
import { connect } from '@nats-io/transport-node'
import test from 'ava'
import { openMessaging } from 'rockery'
import { reservePort, startNats } from '../support/nats.js'
import { startProgram } from '../support/processes.js'

const OPTIONS = { ackTimeout: 3_600_000, attempts: 100, backoff: { initial: 50, max: 50 } }

/** Adds at a steady pace until its input ends. */
async function producer({ openMessaging: openOn }, servers, name) {
  const messaging = await openOn({ nats: { servers } })
  const queue = messaging.queue('jobs')
  process.stdin.resume()
  for (let n = 0; !process.stdin.readableEnded; n++) {
    const names = Array.from({ length: n % 4 === 0 ? 4 : 1 }, (_, index) => `${name}-${n}-${index}`)
    const options = { priority: (n % 3) - 1, delay: n % 5 === 0 ? 300 : 0 }
    try {
      await (names.length > 1 ? queue.addMany(names, options) : queue.add(names[0], options))
      for (const added of names) console.log('added', added)
    } catch (error) {
      if (error.code !== 'UNAVAILABLE') throw error
    }
    await new Promise((resolve) => setTimeout(resolve, 40))
  }
  await messaging.close()
}

/** Nacks some first attempts. One that is stuck holds its tasks for ever. */
async function worker({ openMessaging: openOn }, servers, isStuck) {
  const messaging = await openOn({ nats: { servers } })
  const handle = async ({ data, attempt }) => {
    if (isStuck) await new Promise(() => console.log('held', data))
    if (attempt === 1 && /[27]-\d$/.test(data)) throw new Error('not yet')
    console.log('done', data)
  }
  messaging.queue('jobs').work(handle, { prefetch: 5 })
}

/** Repeats `ask` until it gives something. The cluster has no signal for having elected a leader. */
async function polled(ask) {
  for (;;) {
    const answer = await ask().catch(() => undefined)
    if (answer) return answer
    await sleep(100)
  }
}

async function startCluster(t) {
  const ports = await Promise.all([t, t, t].map(reservePort))
  const routes = ports.map((port) => `nats://127.0.0.1:${port}`)
  const nodes = await Promise.all(
    routes.map((route, index) => {
      const args = ['--name', `${index}`, '--cluster_name', 'test', '--cluster', route, '--routes', routes.join()]
      return startNats(t, { args })
    }),
  )
  const servers = nodes.map(({ url }) => url)
  const plain = await connect({ servers, maxReconnectAttempts: -1, reconnectTimeWait: 100 })
  t.teardown(() => plain.close())
  const manager = await jetstreamManager(plain, { checkAPI: false, timeout: 1000 })
  await polled(() => manager.streams.list().next())
  const messaging = await openMessaging({ nats: { servers }, queues: { jobs: OPTIONS } })
  t.teardown(() => messaging.close())

  const seen = { added: new Set(), done: new Set(), held: new Set() }
  const changes = new EventEmitter()
  let failure
  function start(program, ...args) {
    const started = startProgram(t, program, servers, ...args)
    createInterface({ input: started.child.stdout }).on('line', (line) => {
      const [kind, name] = line.split(' ')
      seen[kind].add(name)
      changes.emit('change')
    })
    started.ended.then(({ code, stderr }) => {
      if (code) failure = new Error(stderr)
      changes.emit('change')
    })
    return started
  }
  async function until(isSo) {
    for (; !isSo(); await once(changes, 'change')) if (failure) throw failure
  }
  return {
    nodes,
    seen,
    start,
    until,
    progress() {
      const [added, done] = [seen.added.size, seen.done.size]
      return until(() => seen.added.size >= added + 40 && seen.done.size >= done + 20)
    },
    async leader() {
      const { config, cluster } = await polled(async () => {
        const [stream] = await manager.streams.list('rockery.queue.jobs.>').next()
        return stream.cluster.leader && stream
      })
      t.is(config.num_replicas, 3)
      return nodes[cluster.leader]
    },
    /** Ends the load, lets the workers empty the queue, and holds what they did against what was added. */
    async assertNoneLost(producers, workers) {
      for (const { child } of producers) child.stdin.end()
      for (const { ended } of producers) t.is((await ended).code, 0, (await ended).stderr)
      const queue = messaging.queue('jobs')
      await queue.idle()
      t.deepEqual(await queue.counts(), { ready: 0, delayed: 0, active: 0, dead: 0 })
      await Promise.all(workers.map(({ kill }) => kill()))
      t.deepEqual(
        [...seen.added].filter((name) => !seen.done.has(name)),
        [],
      )
    },
  }
}

test("killing the stream's leader loses no task", async (t) => {
  const { start, progress, leader, assertNoneLost } = await startCluster(t)
  const workers = [start(worker), start(worker)]
  const producers = [start(producer, 'a'), start(producer, 'b')]
  await progress()
  await (await leader()).kill()
  await progress()
  await assertNoneLost(producers, workers)
})

test("a killed worker's tasks go to another long before their ackTimeout", async (t) => {
  const { start, seen, until, progress, assertNoneLost } = await startCluster(t)
  const stuck = start(worker, true)
  const producers = [start(producer, 'a'), start(producer, 'b')]
  await until(() => seen.held.size >= 5)
  const workers = [start(worker)]
  await progress()
  await stuck.kill()
  await assertNoneLost(producers, workers)
  t.true([...seen.held].every((name) => seen.done.has(name)))
})

test('killing every server and every process loses no task', async (t) => {
  const { nodes, start, seen, until, progress, assertNoneLost } = await startCluster(t)
  const first = [start(worker, true), start(producer, 'a'), start(producer, 'b')]
  await until(() => seen.held.size >= 5)
  first.push(start(worker))
  await progress()
  await Promise.all([...nodes, ...first].map(({ kill }) => kill()))
  await Promise.all(nodes.map((node) => node.restart()))
  const workers = [start(worker)]
  const producers = [start(producer, 'c')]
  await progress()
  await assertNoneLost(producers, workers)
})
