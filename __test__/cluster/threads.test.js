// Threads of one process that share a database.
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { dirname } from 'node:path'
import { Worker } from 'node:worker_threads'
import test from 'ava'
import { openMessaging } from 'rockery'
import { manualWorker } from '../queue/workers.js'
import { openAt } from '../support/folders.js'
import { member, socketOf, temporaryPath } from './members.js'

/** A thread that owns the queues, and holds a task for ever. */
async function startHolder(t, path, way, share) {
  const source = `
    const { parentPort, workerData: { path, way, share } } = require('node:worker_threads')
    import(${JSON.stringify(import.meta.resolve('rockery'))}).then(async ({ open, openMessaging }) => {
      const queue = (await openMessaging(way === 'db' ? { db: await open(path), share } : { path })).queue('jobs')
      await queue.add('held')
      queue.work(() => new Promise(() => parentPort.postMessage('holds')))
    })`
  // A terminated thread cannot remove its private folder.
  const env = { ...process.env, TMPDIR: dirname(path) }
  const thread = new Worker(source, { eval: true, env, workerData: { path, way, share } })
  t.teardown(() => thread.terminate())
  await once(thread, 'message')
  return thread
}

for (const [first, second, share] of [
  ['db', 'db', true],
  ['db', 'db', false],
  ['db', 'path', false],
  ['path', 'path', true],
  ['path', 'db', true],
]) {
  test(`{ ${second} } goes through a thread with { ${first} }${share ? '' : ' that does not share'}, and takes over when it is terminated`, async (t) => {
    const path = temporaryPath(t)
    const thread = await startHolder(t, path, first, share)
    const queue = (await member(t, second === 'db' ? { db: await openAt(t, path), share } : { path })).queue('jobs')
    t.is((await queue.counts()).active, 1)
    t.is(existsSync(socketOf(path)), share)
    if (!share) await t.throwsAsync(openMessaging({ connect: path }), { code: 'UNAVAILABLE' })
    const worker = manualWorker(queue)
    await thread.terminate()
    t.like((await worker.next()).task, { data: 'held', attempt: 2 })
  })
}
