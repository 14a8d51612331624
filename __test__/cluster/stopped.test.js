// Closing while the owner is stopped: it keeps its socket and its lock, and says nothing.
import test from 'ava'
import { aborted, counts, drain, manualWorker } from '../queue/workers.js'
import { failure } from '../exchange/receivers.js'
import { startProgram } from '../support/processes.js'
import { member, startOwner, temporaryPath } from './members.js'

test('a close with a timeout ends, and loses nothing that was acknowledged', async (t) => {
  const path = temporaryPath(t)
  const owner = await startOwner(t, path)
  const messaging = await member(t, { connect: path })
  const queue = messaging.queue('jobs')
  await queue.addMany(['acked', 'running', 'waiting'])
  const worker = manualWorker(queue)
  const acked = await worker.next()
  await acked.task.ack()
  acked.resolve()
  const { task } = await worker.next()
  await messaging.service('work').serve(() => {})
  await messaging.topic('news').subscribe('>', () => {})
  await messaging.topic('news').subscribe('>', () => {}, { durable: 'd' })

  await owner.stop()
  const unanswered = [queue.counts(), messaging.queue('other').add('x')].map(failure)
  await messaging.close({ timeout: 0 })
  t.is((await aborted(task)).code, 'CLOSED')
  for (const error of await Promise.all(unanswered)) t.is(error.code, 'UNAVAILABLE')

  owner.child.kill('SIGCONT')
  const left = await drain((await member(t, { connect: path })).queue('jobs'))
  t.deepEqual(left.map(({ data }) => data).toSorted(), ['running', 'waiting'])
})

/** Closes, with a handler running, once it is told to. Its intervals follow a clock that it moves a second at a time. */
async function closeInHaste({ openMessaging }, connect, isAnswered) {
  const { mock } = await import('node:test')
  const alive = setTimeout(() => {}, 2 ** 30)
  mock.timers.enable({ apis: ['setInterval'] })
  const [messaging, other] = [await openMessaging({ connect }), await openMessaging({ connect })]
  await messaging.queue('jobs').add('x')
  const told = new Promise((resolve) => process.stdin.on('end', resolve).resume())
  const { signal, end } = await new Promise((begun) => {
    messaging.queue('jobs').work((task) => new Promise((resolve) => begun({ signal: task.signal, end: resolve })))
  })
  console.log('working')
  await told
  const added = messaging
    .queue('other')
    .add('y')
    .then(
      () => 'added',
      (error) => error.code,
    )
  const state = { isClosed: false, seconds: 0 }
  messaging.close().then(() => (state.isClosed = true))
  while (!state.isClosed) {
    if (++state.seconds === 120) end()
    mock.timers.tick(1000)
    await (isAnswered ? other.queues() : new Promise(setImmediate))
  }
  console.log(JSON.stringify({ seconds: state.seconds, reason: signal.reason?.code, add: await added }))
  clearTimeout(alive)
}

async function closing(t, isAnswered) {
  const path = temporaryPath(t)
  const owner = await startOwner(t, path)
  const client = startProgram(t, closeInHaste, path, isAnswered)
  await client.line()
  if (!isAnswered) await owner.stop()
  client.child.stdin.end()
  const outcome = JSON.parse(await client.line())
  t.is((await client.ended).code, 0)
  owner.child.kill('SIGCONT')
  return { ...outcome, queue: (await member(t, { connect: path })).queue('jobs') }
}

test('a close without a timeout ends after 30 seconds of silence', async (t) => {
  const { seconds, reason, add, queue } = await closing(t, false)
  t.true(seconds >= 30 && seconds < 35, `${seconds} s`)
  t.deepEqual([reason, add], ['CLOSED', 'UNAVAILABLE'])
  t.like(await drain(queue), [{ data: 'x' }])
})

test('a close waits for a slow handler for as long as the owner answers', async (t) => {
  const { seconds, reason, add, queue } = await closing(t, true)
  t.true(seconds >= 120)
  t.deepEqual([reason, add], [undefined, 'added'])
  t.deepEqual(await queue.counts(), counts())
})
