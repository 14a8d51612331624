// Random programs run on a queue and on its model, and must see the same. SEED and RUNS explore further.
import { deepStrictEqual, rejects, strictEqual } from 'node:assert'
import { cpSync, readdirSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import fc from 'fast-check'
import { open } from 'rockery'
import { openMessagingOn } from '../../dist/src/messaging.js'
import { auditQueues } from '../../dist/src/queue/embedded/audit.js'
import { temporaryFolder } from '../support/folders.js'
import { ManualClock } from './clock.js'
import { ModelQueue } from './model-queue.js'
import { aDelay, aRestingState, assertNoRecords, aTransactionEnd, eventually, forAll, kind } from './programs.js'
import { list, listAll, someTaskOptions, transact, weighted } from './programs.js'
import { deferred } from './workers.js'

const ACK_TIMEOUT = 1e7
const index = fc.nat()
const tasks = list(someTaskOptions, 4, 1)
const how = fc.constantFrom('ack', 'return', 'nack', 'throw', 'fail', 'snooze', 'release')
const aStep = weighted(
  [16, kind('add', { tasks })],
  [6, kind('transact', { tasks, end: aTransactionEnd, acks: fc.option(index, { freq: 2 }), ackFirst: fc.boolean() })],
  [36, kind('deliver')],
  [24, kind('settle', { index, how, delay: aDelay })],
  [6, kind('advance', { duration: aDelay })],
  [6, kind('cancel', { index })],
  [6, kind('retry', { index })],
  [2, kind('timeOut')],
  [2, kind('purge', { state: aRestingState })],
  [2, kind('pause', { paused: fc.constantFrom(true, false, false, false) })],
  [2, kind('reopen', { crashes: fc.boolean() })],
  [1, kind('destroy')],
)

const pick = (items, number) => items[number % items.length]
const shown = ({ id, state, data, priority, attempts, maxAttempts, group, key }) => {
  return { id, state, data, priority, attempts, maxAttempts, group, key }
}

/** Copies an open database, as a kill would leave it. Fails if a compaction changes its files meanwhile. */
function remainsOf(path) {
  const copy = `${path}+`
  const files = () => readdirSync(path).map((file) => [file, statSync(join(path, file)).size])
  const before = files()
  rmSync(copy, { recursive: true, force: true })
  cpSync(path, copy, { recursive: true, filter: (file) => !statSync(file).isSocket() })
  deepStrictEqual(files(), before)
  return copy
}

/** A queue and its model, with a method for each kind of step. Each delivery has a worker of its own. */
class Twins {
  clock = new ManualClock()
  /** The deliveries that are held, oldest first. */
  held = []
  known = []
  added = 0

  constructor(path, keepDone) {
    this.path = path
    this.settings = { attempts: 3, backoff: { initial: 0 }, ackTimeout: ACK_TIMEOUT, keepDone }
    this.model = new ModelQueue(this.settings, this.clock.wall())
  }

  async open(settings) {
    this.db = await open(this.path)
    this.messaging = await openMessagingOn(this.clock, { db: this.db })
    this.queue = this.messaging.queue('jobs', settings)
    if (settings) await this.queue.resume()
  }

  async close() {
    await this.messaging.close({ timeout: 0 })
    await this.db.close()
  }

  addToQueue(options, tx) {
    const first = this.added
    const datas = options.map((_, offset) => first + offset)
    return this.queue.addMany(datas, (data) => ({ ...options[data - first], tx }))
  }

  addToModel(options, ids) {
    options.forEach((each, offset) => this.identify(this.model.add(this.added++, each), ids[offset]))
  }

  /** A task that waited beside a key shows its id only when its turn has come. */
  identify(task, id) {
    if (task.id) return strictEqual(id, task.id)
    strictEqual(
      this.known.find((other) => other.id === id),
      undefined,
    )
    this.known.push(Object.assign(task, { id }))
  }

  async add(step) {
    this.addToModel(step.tasks, await this.addToQueue(step.tasks))
  }

  async transact({ tasks: options, end, acks, ackFirst }) {
    const held = acks === null ? undefined : pick(this.held, acks)
    const ids = await transact(this.db, end, async (tx) => {
      if (ackFirst) await held?.task.ack({ tx })
      const staged = await this.addToQueue(options, tx)
      if (!ackFirst) await held?.task.ack({ tx })
      return staged
    })
    if (held && !ids) return this.settle({ index: acks, how: 'unacked' })
    if (!ids) return
    if (held && ackFirst) this.model.ack(held.twin)
    this.addToModel(options, ids)
    if (held && !ackFirst) this.model.ack(held.twin)
    if (held) await this.end(held)
  }

  async deliver() {
    const twin = this.model.deliver()
    const handler = deferred()
    let task
    const worker = this.queue.work((given) => {
      task = given
      void worker.close()
      return handler.promise
    })
    if (!twin) return this.compare().then(() => worker.close({ timeout: 0 }).then(() => strictEqual(task, undefined)))
    await eventually(() => deepStrictEqual([task?.id, task?.data, task?.attempt], [twin.id, twin.data, twin.attempts]))
    this.held.push({ twin, task, worker, handler })
  }

  async settle({ index: number, how: way, delay }) {
    const held = pick(this.held, number)
    if (!held) return
    const { twin, task, worker, handler } = held
    const [act, expect] = {
      ack: [() => task.ack(), 'ack'],
      return: [() => {}, 'ack'],
      unacked: [() => {}, 'nack'],
      throw: [() => handler.reject(new Error('thrown')), 'nack'],
      nack: [() => task.nack({ delay }), 'nack'],
      fail: [() => task.fail('failed'), 'fail'],
      snooze: [() => task.snooze(delay), 'snooze'],
      release: [() => worker.close({ timeout: 0 }), 'release'],
    }[way]
    await act()
    this.model[expect](twin, way === expect ? delay : 0)
    await this.end(held)
  }

  async end(held, reason) {
    this.held.splice(this.held.indexOf(held), 1)
    if (reason) await eventually(() => strictEqual(held.task.signal.reason?.code, reason))
    held.handler.resolve()
    await held.worker.close()
    await rejects(held.task.ack(), { code: 'STALE_TASK' })
  }

  advance({ duration }) {
    this.model.advance(duration)
    this.clock.advance(duration)
  }

  /** The time of day stands still, so that no delayed task races the ones that time out. */
  async timeOut() {
    this.clock.step(-ACK_TIMEOUT)
    this.clock.advance(ACK_TIMEOUT)
    for (const { twin } of this.held) this.model.nack(twin, 0)
    while (this.held.length > 0) await this.end(this.held[0], 'TIMEOUT')
  }

  target(number) {
    return pick([...this.model.tasks, ...this.known.slice(-2)], number)
  }

  async cancel(step) {
    const twin = this.target(step.index)
    if (twin) strictEqual(await this.queue.cancel(twin.id), this.model.cancel(twin))
    const held = this.held.find((each) => each.twin === twin)
    if (held) await this.end(held, 'CANCELLED')
  }

  async retry(step) {
    const twin = this.target(step.index)
    if (twin) strictEqual(await this.queue.retry(twin.id).catch(({ code }) => code), this.model.retry(twin))
  }

  async purge({ state }) {
    strictEqual(await this.queue.purge(state), this.model.purge(state))
  }

  async pause({ paused }) {
    this.model.paused = paused
    await (paused ? this.queue.pause() : this.queue.resume())
  }

  async destroy() {
    await this.queue.destroy()
    this.model.destroy()
    while (this.held.length > 0) await this.end(this.held[0], 'CANCELLED')
    await assertNoRecords(this.db, this.queue)
    await this.messaging.queue('jobs', this.settings).resume()
  }

  async reopen({ crashes }) {
    if (crashes) this.path = await eventually(() => remainsOf(this.path))
    for (const { twin } of this.held.splice(0)) if (!crashes) this.model.release(twin)
    await this.close()
    this.model.reopen()
    await this.open()
  }

  async compare() {
    const { model, queue } = this
    await eventually(async () => deepStrictEqual(await queue.counts(), model.counts()))
    for (const state of ['ready', 'delayed', 'active', 'dead', 'done']) {
      const [found, expected] = [await listAll(queue, state, 7), model.list(state)]
      expected.forEach((twin, place) => twin.id ?? this.identify(twin, found[place]?.id))
      deepStrictEqual(found.map(shown), expected.map(shown))
    }
    for (const twin of this.known.slice(-6)) {
      const found = await queue.get(twin.id)
      deepStrictEqual(found && shown(found), model.tasks.includes(twin) ? shown(twin) : undefined)
    }
  }
}

test('a queue behaves as its model', async (t) => {
  const folder = temporaryFolder(t)
  let runs = 0
  async function run(keepDone, steps) {
    const twins = new Twins(join(folder, String(runs++)), keepDone)
    await twins.open(twins.settings)
    try {
      for (const step of steps) {
        await twins[step.type](step)
        await twins.compare()
      }
      deepStrictEqual(await auditQueues(twins.db), [])
      while (twins.held.length > 0) await twins.settle({ index: 0, how: 'ack' })
      await twins.compare()
      for (const state of ['delayed', 'ready', 'dead', 'done']) await twins.purge({ state })
      await eventually(() => assertNoRecords(twins.db, twins.queue))
    } finally {
      await twins.close()
    }
  }
  await forAll([fc.constantFrom(0, 50), list(aStep, 200)], run, 12)
  t.true(runs > 0)
})
