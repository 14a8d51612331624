// What happens when the owner goes.
import test from 'ava'
import { open, openMessaging } from 'rockery'
import { aborted, counts, drainData, manualWorker, range, reaches, until } from '../queue/workers.js'
import { openAt } from '../support/folders.js'
import { startProgram } from '../support/processes.js'
import { becomes, member, startOwner, temporaryPath } from './members.js'

/** Two members add without a pause while the owner gets `signal`, and for a while after. */
async function addThrough(t, signal) {
  const path = temporaryPath(t)
  const owner = await startOwner(t, path)
  const queues = [(await member(t, { path })).queue('jobs'), (await member(t, { path })).queue('jobs')]
  const [resolved, rejected] = [[], []]
  let [next, last] = [0, Infinity]
  const adders = range(40).map(async (index) => {
    while (resolved.length < last) {
      const data = next++
      await queues[index % 2].add(data).then(
        () => resolved.push(data),
        ({ code }) => rejected.push(code),
      )
    }
  })
  await until(() => resolved.length > 1000)
  await owner.kill(signal)
  last = resolved.length + 1000
  await Promise.all(adders)
  const stored = await drainData(queues[0], { prefetch: 100 })
  const distinct = new Set(stored)
  t.is(distinct.size, stored.length)
  t.deepEqual(
    resolved.filter((data) => !distinct.has(data)),
    [],
  )
  return rejected
}

test('kill -9 under load loses no add that resolved, and doubles none', async (t) => {
  t.true((await addThrough(t, 'SIGKILL')).every((code) => code === 'UNAVAILABLE'))
})

test('an owner that closes under load hands over without failing an add', async (t) => {
  t.deepEqual(await addThrough(t, 'SIGTERM'), [])
})

for (const [signal, attempt] of [
  ['SIGKILL', 2],
  ['SIGTERM', 1],
]) {
  test(`after ${signal} of the owner a task aborts, is stale, and comes again as attempt ${attempt}`, async (t) => {
    const path = temporaryPath(t)
    const owner = await startOwner(t, path)
    const queue = (await member(t, { path })).queue('jobs')
    await queue.add('x')
    const worker = manualWorker(queue)
    const first = await worker.next()
    await owner.kill(signal)
    t.is((await aborted(first.task)).code, 'UNAVAILABLE')
    t.like((await worker.next()).task, { id: first.task.id, attempt })
    await t.throwsAsync(first.task.ack(), { code: 'STALE_TASK' })
    first.resolve()
    await new Promise(setImmediate)
    t.deepEqual(await queue.counts(), counts({ active: 1 }))
  })
}

test('a handler that outlives its worker and its owner settles no other task', async (t) => {
  const path = temporaryPath(t)
  const owner = await startOwner(t, path)
  const queue = (await member(t, { path })).queue('jobs')
  await queue.add('first')
  const worker = manualWorker(queue)
  const late = await worker.next()
  await late.task.ack()
  await worker.close({ timeout: 0 })
  await owner.kill()
  await until(() => queue.add('second', { key: 'once' }).catch(() => false))
  await manualWorker(queue).next()
  late.resolve()
  await new Promise(setImmediate)
  t.deepEqual(await queue.counts(), counts({ active: 1 }))
})

test('connect needs an owner, and creates nothing', async (t) => {
  const path = temporaryPath(t)
  await t.throwsAsync(openMessaging({ connect: path }), { code: 'UNAVAILABLE', message: /no process shares/ })
  await t.throwsAsync(open(path, { mode: 'readOnly' }))
})

test('connect with a timeout waits for a first owner, past the socket of a dead one too', async (t) => {
  const path = temporaryPath(t)
  for (const timeout of [Infinity, 600_000]) {
    const early = member(t, { connect: path, timeout, queues: { jobs: { attempts: 7 } } })
    await t.throwsAsync(openMessaging({ connect: path }), { code: 'UNAVAILABLE' })
    const owner = await startOwner(t, path)
    t.like(await (await early).queue('jobs').info(), { options: { attempts: 7 } })
    await owner.kill()
  }
})

test('connect gives up once its timeout has passed, and a wrong one is named', async (t) => {
  const path = temporaryPath(t)
  const start = performance.now()
  await t.throwsAsync(openMessaging({ connect: path, timeout: 100 }), { code: 'UNAVAILABLE', message: /no process/ })
  t.true(performance.now() - start >= 100)
  for (const options of [{ connect: path, timeout: -1 }, { connect: path, timeout: '1' }, { timeout: 1 }])
    await t.throwsAsync(openMessaging(options), { code: 'INVALID_ARGUMENT', message: /timeout/ })
})

/** A process that opens the database at its first line of input, and shares it at its second. */
async function startHolder(t, path) {
  const holder = startProgram(
    t,
    async (rockery, folder) => {
      const lines = require('node:readline').createInterface({ input: process.stdin })[Symbol.asyncIterator]()
      const told = () => (console.log('waits'), lines.next())
      const db = await told().then(() => rockery.open(folder))
      await told().then(() => rockery.openMessaging({ db }))
      await told()
    },
    path,
  )
  await holder.line()
  return { step: () => (holder.child.stdin.write('\n'), holder.line()) }
}

test('path waits for its timeout for a process that has the database to share it', async (t) => {
  const path = temporaryPath(t)
  const holder = await startHolder(t, path)
  await holder.step()
  const patient = member(t, { path, timeout: Infinity })
  await t.throwsAsync(openMessaging({ path, timeout: 50 }), { code: 'LOCKED', message: /does not share/ })
  await holder.step()
  t.deepEqual(await (await patient).queue('jobs').counts(), counts())
})

test('connect never owns, and its calls, workers and listeners go on with the next owner', async (t) => {
  const path = temporaryPath(t)
  const [owner, next] = await Promise.all([startOwner(t, path), startHolder(t, path)])
  const queue = (await member(t, { connect: path })).queue('jobs')
  const worker = manualWorker(queue)
  const completed = new Promise((resolve) => queue.on('completed', resolve))
  await owner.kill()
  await becomes(queue, 'down')
  await next.step()
  // A call waits only 5 seconds for an owner, so the slow part of the start comes before it.
  const added = queue.add('x')
  await next.step()
  ;(await worker.next()).resolve()
  t.is((await completed).id, await added)
})

test('a transaction cannot go through an owner', async (t) => {
  const path = temporaryPath(t)
  await startOwner(t, path)
  const queue = (await member(t, { connect: path })).queue('jobs')
  const db = await openAt(t, temporaryPath(t))
  await t.throwsAsync(
    db.tx((tx) => queue.add('x', { tx })),
    { code: 'UNSUPPORTED' },
  )
  await queue.add('y')
  const { task } = await manualWorker(queue).next()
  await t.throwsAsync(
    db.tx((tx) => task.ack({ tx })),
    { code: 'UNSUPPORTED' },
  )
  await reaches(queue, { active: 1 })
})
