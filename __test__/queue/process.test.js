// Queues and the life of their process: kill -9, tasks that kill it, and when it may exit.
import { join } from 'node:path'
import test from 'ava'
import { openMessaging } from 'rockery'
import { openAt, temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'
import { counts, drain, manualWorker, range, reaches } from './workers.js'

const temporaryPath = (t) => join(temporaryFolder(t), 'db')
const linesOf = ({ stdout }) => stdout.split('\n').slice(0, -1)

async function reopen(t, path) {
  const db = await openAt(t, path)
  const messaging = await openMessaging({ db })
  t.teardown(() => messaging.close({ timeout: 0 }))
  return { db, messaging, queue: messaging.queue('jobs') }
}

/** Leaves `path` as a kill -9 does while the first `prefetch` of `datas` are active in each of `names`. */
async function crashWhileActive(t, path, { names = ['jobs'], datas, prefetch, options = {} }) {
  async function program({ open, openMessaging }, path, names, datas, prefetch, options) {
    const messaging = await openMessaging({ db: await open(path) })
    for (const name of names) await messaging.queue(name, options).addMany(datas)
    for (const name of names) messaging.queue(name).work(() => new Promise(() => console.log('active')), { prefetch })
  }
  const child = startProgram(t, program, path, names, datas, prefetch, options)
  for (let count = 0; count < prefetch * names.length; count++) await child.line()
  await child.kill()
}

test.serial('after kill -9, every task whose add resolved is delivered', async (t) => {
  async function program({ open, openMessaging }, path) {
    const { writeSync } = await import('node:fs')
    const db = await open(path)
    const queue = (await openMessaging({ db })).queue('jobs')
    queue.work(() => new Promise(() => {}), { prefetch: 5 })
    const adders = [() => queue.add(0), () => db.tx((tx) => queue.add(0, { tx, priority: 1 }))]
    for (const add of adders) {
      void (async () => {
        for (let count = 0; count < 1500; count++) writeSync(1, `${await add()}\n`)
      })()
    }
  }
  const path = temporaryPath(t)
  const child = startProgram(t, program, path)
  for (let count = 0; count < 500; count++) await child.line()
  const resolved = linesOf(await child.kill())
  const { queue } = await reopen(t, path)
  const { ready } = await queue.counts()
  const delivered = new Set((await drain(queue, { prefetch: 50 })).map((task) => task.id))
  t.deepEqual(
    resolved.filter((id) => !delivered.has(id)),
    [],
  )
  t.is(delivered.size, ready)
})

test.serial('writes in the transaction of an ack happen exactly once, through repeated kill -9', async (t) => {
  async function program({ open, openMessaging }, path) {
    const db = await open(path)
    const queue = (await openMessaging({ db })).queue('jobs')
    let runs = 0
    async function count(task) {
      await db.tx(async (tx) => {
        tx.put('total', String(Number((await tx.get('total')) ?? 0) + task.data))
        await task.ack({ tx })
      })
      if (++runs === 130) process.kill(process.pid, 'SIGKILL')
    }
    for (const prefetch of [1, 4, 10]) queue.work(count, { prefetch })
    await queue.idle()
    await db.close()
  }
  const path = temporaryPath(t)
  const before = await reopen(t, path)
  await before.queue.addMany(range(500))
  await before.db.close()
  let kills = 0
  while ((await startProgram(t, program, path).ended).signal === 'SIGKILL') kills++
  const { db, queue } = await reopen(t, path)
  t.true(kills >= 3)
  t.is(Number(await db.get('total')), (500 * 499) / 2)
  t.deepEqual(await queue.counts(), counts())
})

test.serial('tasks that were active at a kill are ready at once, first, with that attempt spent', async (t) => {
  const path = temporaryPath(t)
  await crashWhileActive(t, path, { datas: range(5), prefetch: 3 })
  await (await reopen(t, path)).db.close()
  const { queue } = await reopen(t, path)
  t.deepEqual(await queue.counts(), counts({ ready: 5 }))
  const tasks = await drain(queue)
  t.deepEqual(
    tasks.map(({ data, attempt }) => `${data}:${attempt}`),
    ['0:2', '1:2', '2:2', '3:1', '4:1'],
  )
})

test.serial('tasks that were active at a kill run one at a time over all queues, beside the others', async (t) => {
  const path = temporaryPath(t)
  await crashWhileActive(t, path, { names: ['jobs', 'more'], datas: range(3), prefetch: 2 })
  const { messaging, queue } = await reopen(t, path)
  const more = messaging.queue('more')
  const first = manualWorker(queue, { prefetch: 10 })
  await reaches(queue, { ready: 1, active: 2 })
  const second = manualWorker(more, { prefetch: 10 })
  t.like((await second.next()).task, { data: 2, attempt: 1 })
  await reaches(more, { ready: 2, active: 1 })
  await first.close({ timeout: 0 })
  t.like((await second.next()).task, { data: 0, attempt: 2 })
  await reaches(more, { ready: 1, active: 2 })
})

test.serial('a task that was active at a kill has its queue to itself for its last attempt', async (t) => {
  const path = temporaryPath(t)
  await crashWhileActive(t, path, { datas: range(4), prefetch: 1, options: { attempts: 2 } })
  const { queue } = await reopen(t, path)
  const run = await manualWorker(queue, { prefetch: 10 }).next()
  t.deepEqual(await queue.counts(), counts({ ready: 3, active: 1 }))
  run.resolve()
  await reaches(queue, { active: 3 })
})

test.serial('a task that kills its process is dead after its attempts, and all the others complete', async (t) => {
  async function program({ open, openMessaging }, path) {
    const db = await open(path)
    const queue = (await openMessaging({ db })).queue('jobs')
    async function handle(task) {
      if (task.data === 7) process.kill(process.pid, 'SIGKILL')
      await new Promise(setImmediate)
    }
    queue.work(handle, { prefetch: 10 })
    await queue.idle()
    await db.close()
  }
  const path = temporaryPath(t)
  const before = await reopen(t, path)
  await before.messaging.queue('jobs', { attempts: 3 }).addMany(range(100))
  await before.db.close()
  let kills = 0
  while ((await startProgram(t, program, path).ended).signal === 'SIGKILL') kills++
  t.is(kills, 3)
  t.deepEqual(await (await reopen(t, path)).queue.counts(), counts({ dead: 1 }))
})

test.serial('with no worker the process exits by itself, whatever is waiting', async (t) => {
  async function program({ open, openMessaging }, path) {
    const queue = (await openMessaging({ db: await open(path) })).queue('jobs')
    await queue.work(() => {}).close()
    await queue.add('delayed')
    await new Promise((resolve) => {
      const worker = queue.work((task) => task.nack({ delay: 2 ** 31 + 1 }).then(() => resolve(worker.close())))
    })
    await queue.add('ready')
    console.log(JSON.stringify(await queue.counts()))
  }
  const ended = await startProgram(t, program, temporaryPath(t)).ended
  t.like(ended, { code: 0, stderr: '' })
  t.deepEqual(JSON.parse(ended.stdout), counts({ ready: 1, delayed: 1 }))
})

test.serial(
  'a worker keeps the process alive through a backoff and a time-out, until the database closes',
  async (t) => {
    async function program({ open, openMessaging }, path) {
      const db = await open(path)
      const queue = (await openMessaging({ db })).queue('jobs', { backoff: { initial: 50 }, ackTimeout: 50 })
      await queue.add('x')
      queue.work((task) => {
        if (task.attempt === 1) throw new Error('no')
        if (task.attempt === 2) return new Promise(() => {})
        db.close().then(() => console.log('closed'))
      })
    }
    t.like(await startProgram(t, program, temporaryPath(t)).ended, { code: 0, stdout: 'closed\n', stderr: '' })
  },
)

test.serial('the heap stays flat under a backlog and after many tasks', async (t) => {
  async function program({ open, openMessaging }, path) {
    const db = await open(path)
    const queue = (await openMessaging({ db })).queue('jobs')
    const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed)
    const start = heap()
    for (let count = 0; count < 200; count++) await queue.addMany(Array(1000).fill('task'))
    const waiting = heap()
    queue.work(() => {}, { prefetch: 100 })
    await queue.idle()
    console.log(Math.max(waiting, heap()) - start)
    await db.close()
  }
  t.true(Number(await startProgram(t, program, temporaryPath(t)).line()) < 3_000_000)
})
