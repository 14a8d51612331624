// Queues on the real clock, in a process of their own: memory, timers and crashes.
import { join } from 'node:path'
import test from 'ava'
import { temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'

const temporaryPath = (t) => join(temporaryFolder(t), 'db')

test.serial('delayed tasks that fall due together take bounded memory and many turns of the event loop', async (t) => {
  async function program({ open, openMessaging }, path) {
    const db = await open(path)
    const queue = (await openMessaging({ db })).queue('jobs')
    const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed)
    const start = heap()
    const runAt = Date.now() + 3_600_000
    for (let count = 0; count < 100; count++) await queue.addMany(Array(1000).fill('task'), { runAt })
    const { now } = Date
    Date.now = () => now() + 3_600_000
    let [growth, largestStep] = [0, 0]
    for (let moved = 0, measured = 0; moved < 100_000; await new Promise(setImmediate)) {
      const { ready } = await queue.counts()
      largestStep = Math.max(largestStep, ready - moved)
      moved = ready
      if (moved === 0) await new Promise((resolve) => setTimeout(resolve, 5))
      if (moved - measured > 20_000) [growth, measured] = [Math.max(growth, heap() - start), moved]
    }
    console.log(JSON.stringify({ growth, largestStep }))
    await db.close()
  }
  const { growth, largestStep } = JSON.parse(await startProgram(t, program, temporaryPath(t)).line())
  t.true(growth < 3_000_000, `${growth} bytes`)
  t.true(largestStep < 20_000, `${largestStep} tasks`)
})

test.serial('the heap stays flat over many wake-ups of an idle worker', async (t) => {
  async function program({ open, openMessaging }, path) {
    const db = await open(path)
    const queue = (await openMessaging({ db })).queue('jobs')
    const { signal } = new AbortController()
    queue.work(() => {})
    async function heapAfter(runs) {
      for (let n = 0; n < runs; n++)
        await queue.run(n, { signal, key: `k${n}`, group: `g${n}` }).then(() => queue.idle())
      globalThis.gc()
      return process.memoryUsage().heapUsed
    }
    const warm = await heapAfter(1000)
    console.log((await heapAfter(4000)) - warm)
    await db.close()
  }
  t.true(Number(await startProgram(t, program, temporaryPath(t)).line()) < 1_000_000)
})

test.serial('very long delays neither spin nor warn, and a worker closed at once lets the process exit', async (t) => {
  async function program({ open, openMessaging }, path) {
    const queue = (await openMessaging({ db: await open(path) })).queue('jobs')
    const { setTimeout } = globalThis
    let shortest = Infinity
    globalThis.setTimeout = (callback, delay) => ((shortest = Math.min(shortest, delay)), setTimeout(callback, delay))
    await queue.addMany([30 * 86_400_000, 2 ** 31 + 1, 2 ** 31, 2 ** 31 - 1], (delay) => ({ delay }))
    await queue.schedule('s', { every: 2 ** 31 + 1 }, 'x')
    console.log(shortest >= 100, (await queue.counts()).delayed)
    queue.work(() => {}).close()
  }
  t.like(await startProgram(t, program, temporaryPath(t)).ended, { code: 0, stdout: 'true 4\n', stderr: '' })
})

test.serial('after kill -9, the keys of ended tasks are free and that of an active one is not', async (t) => {
  async function program({ open, openMessaging }, path, isAfter) {
    const messaging = await openMessaging({ db: await open(path) })
    for (const name of ['ack', 'fail', 'cancel', 'purge', 'active']) {
      const queue = messaging.queue(name)
      const id = await queue.add(isAfter ? 'new' : 'old', { key: 'k' })
      if (isAfter) console.log((await queue.get(id)).data)
      else if (name === 'cancel') await queue.cancel(id)
      else if (name === 'purge') await queue.purge('ready')
      else {
        queue.work((task) => (name === 'active' ? process.kill(process.pid, 'SIGKILL') : task[name]()))
        await queue.idle()
      }
    }
  }
  const path = temporaryPath(t)
  t.like(await startProgram(t, program, path, false).ended, { signal: 'SIGKILL' })
  t.like(await startProgram(t, program, path, true).ended, { stdout: 'new\nnew\nnew\nnew\nold\n' })
})
