// Workers in other processes, and how those end.
import { existsSync, writeFileSync } from 'node:fs'
import test from 'ava'
import { counts, manualWorker, range } from '../queue/workers.js'
import { startNode, startProgram } from '../support/processes.js'
import { member, socketOf, temporaryPath } from './members.js'

test('the tasks of a killed worker move at once', async (t) => {
  const path = temporaryPath(t)
  const queue = (await member(t, { path })).queue('jobs')
  await queue.addMany(['a', 'b'])
  const child = startProgram(
    t,
    async (rockery, connect) => {
      const messaging = await rockery.openMessaging({ connect })
      messaging.queue('jobs').work(({ data }) => new Promise(() => console.log(data)), { prefetch: 2 })
    },
    path,
  )
  t.deepEqual([await child.line(), await child.line()], ['a', 'b'])
  const worker = manualWorker(queue, { prefetch: 2 })
  await child.kill()
  t.like(
    [(await worker.next()).task, (await worker.next()).task],
    [
      { data: 'a', attempt: 2 },
      { data: 'b', attempt: 2 },
    ],
  )
  t.is((await queue.workers()).length, 1)
})

test('a task that kills its workers dies alone', async (t) => {
  const path = temporaryPath(t)
  const queue = (await member(t, { path })).queue('jobs', { attempts: 3 })
  await queue.addMany([0, 1, 'poison', ...range(10)])
  const work = async (rockery, connect) => {
    const messaging = await rockery.openMessaging({ connect })
    const jobs = messaging.queue('jobs')
    jobs.work(({ data }) => data === 'poison' && process.kill(process.pid, 'SIGKILL'), { prefetch: 5 })
    await jobs.idle()
    await messaging.close()
  }
  let deaths = 0
  while ((await startProgram(t, work, path).ended).signal) deaths++
  t.is(deaths, 3)
  t.deepEqual(await queue.counts(), counts({ dead: 1 }))
  t.like(await queue.list('dead'), [{ data: 'poison' }])
})

test('owners and clients exit by themselves once their calls have ended', async (t) => {
  const path = temporaryPath(t)
  const add = async (rockery, options) => void (await rockery.openMessaging(options)).queue('jobs').add('x')
  t.like(await startProgram(t, add, { path }).ended, { code: 0, stderr: '' })
  t.false(existsSync(socketOf(path)))
  const queue = (await member(t, { path })).queue('jobs')
  t.like(await startProgram(t, add, { connect: path }).ended, { code: 0, stderr: '' })
  t.deepEqual(await queue.counts(), counts({ ready: 2 }))
})

test('the workers of node:cluster share a path, and outlive its owner', async (t) => {
  const path = temporaryPath(t)
  const source = `
    import cluster from 'node:cluster'
    import { once } from 'node:events'
    if (cluster.isPrimary) {
      const start = (worker = cluster.fork()) => once(worker, 'message').then(() => worker)
      const owner = await start()
      const others = await Promise.all([start(), start()])
      owner.process.kill('SIGKILL')
      await once(owner, 'exit')
      for (const worker of others) {
        worker.send('count')
        console.log((await once(worker, 'message'))[0].ready)
      }
      cluster.disconnect()
    } else {
      const { openMessaging } = await import(${JSON.stringify(import.meta.resolve('rockery'))})
      const queue = (await openMessaging({ path: ${JSON.stringify(path)} })).queue('jobs')
      process.on('message', async () => process.send(await queue.counts()))
      process.send(await queue.add('x'))
    }`
  writeFileSync(`${path}.mjs`, source)
  const { code, stdout, stderr } = await startNode(t, [`${path}.mjs`], { env: { ...process.env, FORCE_COLOR: '0' } })
    .ended
  t.deepEqual({ code, stdout, stderr }, { code: 0, stdout: '3\n3\n', stderr: '' })
})
