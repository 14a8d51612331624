// Random calls that nobody awaits race each other and the workers. SEED and RUNS explore further.
import { deepStrictEqual, ok } from 'node:assert'
import { setImmediate as nextTurn } from 'node:timers/promises'
import test from 'ava'
import fc from 'fast-check'
import { auditQueues } from '../../dist/src/queue/embedded/audit.js'
import { embedded } from './deployment.js'
import { aDelay, aRestingState, assertNoRecords, aTransactionEnd, eventually, forAll, kind } from './programs.js'
import { list, listAll, someTaskOptions, transact, weighted } from './programs.js'
import { counts, manualWorker } from './workers.js'

const index = fc.nat()
const anEnd = fc.constantFrom('return', 'return', 'commits', 'reruns', 'throws', 'nack', 'snooze', 'fail', 'hang')
const aStep = weighted(
  [60, kind('add', { options: someTaskOptions, ends: list(anEnd, 3), tx: fc.option(aTransactionEnd, { freq: 2 }) })],
  [30, kind('wait', { turns: fc.nat(12) })],
  [10, kind('cancel', { index })],
  [10, kind('retry', { index })],
  [10, kind('advance', { duration: aDelay })],
  [4, kind('replaceWorker', { prefetch: fc.constantFrom(1, 3, 20) })],
  [3, kind('purge', { state: aRestingState })],
  [2, kind('pause')],
  [2, kind('inspect')],
  [1, kind('destroy')],
)

const allow = (code) => (error) => (error.code === code ? undefined : Promise.reject(error))

/** A queue under load, with a method for each kind of step. */
class Race {
  calls = []
  workers = []
  faults = []
  ids = []
  /** The ids that must yet be completed or purged. */
  owed = new Set()
  ended = new Set()
  retried = new Set()
  completed = new Set()
  /** The delivery that holds each group and each key. */
  holders = new Map()
  /** The number of the last task of each group to be delivered. */
  reached = new Map()
  purged = 0
  added = 0
  destructions = 0

  constructor({ db, messaging, clock }, name, keepDone) {
    Object.assign(this, { db, messaging, clock })
    this.settings = { attempts: 3, backoff: { initial: 5 }, ackTimeout: 100, keepDone }
    this.queue = messaging.queue(name, this.settings).on('completed', ({ id }) => {
      if (this.completed.has(id)) this.faults.push(`${id} was completed twice`)
      this.completed.add(id)
      this.ended.add(id)
    })
    for (const prefetch of [2, 5]) this.hire(prefetch)
  }

  hire(prefetch) {
    this.workers.push(this.queue.work((task) => this.handle(task), { prefetch }))
  }

  async handle(task) {
    const { group, key, number, isInOrder, ends } = task.data
    const links = [group, key].filter(Boolean)
    for (const link of links) {
      if (this.holders.get(link)?.signal.aborted === false) this.faults.push(`${link} is held twice`)
      this.holders.set(link, task)
    }
    if (group && isInOrder && !this.retried.has(task.id)) {
      if (this.reached.get(group) > number) this.faults.push(`${task.id} is out of order in ${group}`)
      this.reached.set(group, number)
    }
    const end = ends[task.attempt - 1]
    if (end === 'hang') return new Promise(() => {})
    if (number % 2) await nextTurn()
    for (const link of links) if (this.holders.get(link) === task) this.holders.delete(link)
    if (end === 'nack') throw new Error('nacked')
    if (end === 'fail') return task.fail('failed')
    if (end === 'snooze') return this.isDraining ? undefined : task.snooze(10)
    if (end && end !== 'return') await transact(this.db, end, (tx) => task.ack({ tx }))
  }

  /** With `keepLast` the data may end up in another's task, so it then names no group. */
  async add({ options, ends, tx: end }) {
    const { group, key, keepLast } = options
    const data = { group: keepLast ? undefined : group, key, number: this.added++, isInOrder: !end, ends }
    const { destructions } = this
    const add = (tx) => this.queue.add(data, { ...options, tx })
    const id = await (end ? transact(this.db, end, add) : add())
    if (!id) return
    this.ids.push(id)
    if (destructions === this.destructions && destructions % 2 === 0) this.owed.add(id)
  }

  recent(number) {
    return this.ids.at(-1 - (number % 12)) ?? '1-1'
  }

  async cancel(step) {
    const id = this.recent(step.index)
    if (!(await this.queue.cancel(id))) return
    if (this.ended.has(id)) this.faults.push(`${id} was cancelled after its end`)
    this.ended.add(id)
  }

  retry(step) {
    const id = this.recent(step.index)
    this.retried.add(id)
    return this.queue.retry(id).catch(allow('EXISTS'))
  }

  advance({ duration }) {
    this.clock.advance(duration)
  }

  replaceWorker({ prefetch }) {
    this.hire(prefetch)
    return this.workers.shift().close({ timeout: 0 })
  }

  async purge({ state }) {
    const purged = await this.queue.purge(state)
    if (state !== 'done') this.purged += purged
  }

  pause() {
    return this.queue.pause().then(() => this.queue.resume())
  }

  /** `destructions` is odd while one is under way. */
  async destroy() {
    if (this.destructions % 2) return
    this.destructions++
    await this.queue.destroy()
    this.messaging.queue(this.queue.name, this.settings)
    this.owed.clear()
    this.destructions++
  }

  async inspect() {
    const found = await this.queue.counts()
    ok(Math.min(...Object.values(found)) >= 0, JSON.stringify(found))
    await Promise.all([this.queue.list('ready'), this.queue.info(), this.queue.get(this.recent(0))])
  }

  async run(steps) {
    for (const step of steps) {
      if (step.type !== 'wait') this.calls.push(this[step.type](step)?.catch((error) => this.faults.push(error)))
      else for (let turn = 0; turn < step.turns; turn++) await (step.turns % 3 ? undefined : nextTurn())
    }
    await Promise.all(this.calls)
    await Promise.all(this.workers.map((worker) => worker.close({ timeout: 0 })))
  }

  async checkAtRest() {
    const [ready, delayed, dead] = await Promise.all(
      ['ready', 'delayed', 'dead'].map((s) => listAll(this.queue, s, 50)),
    )
    const listed = counts({ ready: ready.length, delayed: delayed.length, dead: dead.length })
    deepStrictEqual(await this.queue.counts(), listed)
    const keys = [...ready, ...delayed].flatMap(({ key }) => key ?? [])
    deepStrictEqual(keys, [...new Set(keys)])
  }

  async drain() {
    this.isDraining = true
    this.hire(10)
    await eventually(async () => {
      this.clock.advance(20)
      deepStrictEqual({ ...(await this.queue.counts()), dead: 0 }, counts())
    })
    await this.workers.at(-1).close({ timeout: 0 })
    for (const state of ['dead', 'done']) await this.purge({ state })
  }
}

test('racing calls lose, double and leave behind no task', async (t) => {
  const deployment = await embedded(t)
  let runs = 0
  async function run(keepDone, steps) {
    const race = new Race(deployment, `race ${runs++}`, keepDone)
    await race.run(steps)
    await eventually(() => race.checkAtRest())
    deepStrictEqual(await auditQueues(deployment.db), [])
    await race.drain()
    deepStrictEqual(race.faults, [])
    const missing = [...race.owed].filter((id) => !race.ended.has(id))
    ok(missing.length <= race.purged, `${missing} are gone, and only ${race.purged} were purged`)
    await eventually(() => assertNoRecords(deployment.db, race.queue))
  }
  await forAll([fc.constantFrom(0, 50), list(aStep, 300)], run, 30)
  t.true(runs > 0)
})

test('an add after a keepLast add and an ack in one transaction gives the id of the task that runs', async (t) => {
  const { db, messaging } = await embedded(t)
  const queue = messaging.queue('jobs')
  await queue.add('first', { key: 'k' })
  const worker = manualWorker(queue, { prefetch: 2 })
  const { task } = await worker.next()
  const id = await db.tx(async (tx) => {
    await queue.add('second', { key: 'k', keepLast: true, tx })
    await task.ack({ tx })
    return queue.add('third', { key: 'k', tx })
  })
  t.like((await worker.next()).task, { id, data: 'second' })
})
