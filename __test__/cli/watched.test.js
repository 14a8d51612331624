// What `rockery dashboard PATH` reads and changes, while the application comes and goes.
import { readdirSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { open, openMessaging } from 'rockery'
import { WatchedDatabase } from '../../dist/src/cli/watched.js'
import { openAt, temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'

async function watch(t, path) {
  const watched = await WatchedDatabase.open(path)
  t.teardown(() => watched.close())
  return watched
}

const look = (watched) =>
  watched.read(async (messaging, state) => ({ state, ...(await messaging.queue('mail').counts()) }))
const filesOf = (path) => readdirSync(path).map((name) => [name, statSync(join(path, name)).mtimeMs])

/** A stopped database with three ready tasks, a delayed one, a dead one and a schedule. */
async function stopped(t) {
  const path = join(temporaryFolder(t), 'db')
  await closing(await open(path), async (db) => {
    const queue = (await openMessaging({ db })).queue('mail', { attempts: 1 })
    await queue.add('dead')
    const worker = queue.work(() => Promise.reject(new Error('no')))
    await queue.idle().then(() => worker.close())
    await queue.addMany(['low', 'plain', 'high'], (data) => ({ priority: { low: -5, high: 5 }[data] }))
    await queue.add('delayed', { delay: 1e7 })
    await queue.schedule('daily', { every: 86_400_000 }, 'scheduled')
  })
  return path
}

const closing = (db, use) => use(db).finally(() => db.close())

test('a stopped database shows its queues, and no file of it changes', async (t) => {
  const path = await stopped(t)
  const before = filesOf(path)
  const watched = await watch(t, path)
  t.deepEqual(await look(watched), { state: 'stopped', ready: 3, delayed: 1, active: 0, dead: 1 })
  await watched.read(async (messaging) => {
    const queue = messaging.queue('mail')
    const first = await queue.list('ready', { limit: 2 })
    const rest = await queue.list('ready', { after: first[1].id })
    t.deepEqual(await messaging.queues(), ['mail'])
    t.like([...first, ...rest], [{ data: 'high' }, { data: 'plain' }, { data: 'low' }])
    t.like(await queue.get((await queue.list('dead'))[0].id), {
      data: 'dead',
      maxAttempts: 1,
      error: { message: 'no' },
    })
    t.like(await queue.schedules(), [{ name: 'daily', data: 'scheduled' }])
    t.like(await queue.info(), { options: { attempts: 1 }, oldestReadyAt: first[0].addedAt })
    t.true((await messaging.stats()).sequence > 0)
    await t.throwsAsync(queue.pause(), { code: 'READ_ONLY' })
  })
  await watched.close()
  t.deepEqual(filesOf(path), before)
})

test('the application can start while it is watched, and is followed through its death', async (t) => {
  const path = await stopped(t)
  const watched = await watch(t, path)
  async function application(rockery, folder) {
    const messaging = await rockery.openMessaging({ db: await rockery.open(folder) })
    await messaging.queue('mail').add('new')
    messaging.queue('mail').work(() => new Promise(() => console.log('working')))
  }
  const owner = startProgram(t, application, path)
  await owner.line()
  t.like(await look(watched), { state: 'live', ready: 3, active: 1 })
  await watched.write((messaging) => messaging.queue('mail').purge('dead'))
  await owner.kill()
  t.like(await look(watched), { state: 'stopped', ready: 4, active: 0, dead: 0 })
})

test('an action on a stopped database holds it only for that long', async (t) => {
  const watched = await watch(t, await stopped(t))
  const purge = watched.write((messaging) => messaging.queue('mail').purge('ready'))
  t.like(await Promise.all([purge, look(watched)]), [3, { state: 'stopped' }])
  t.like(await look(watched), { state: 'stopped', ready: 0 })
  await t.notThrowsAsync(openAt(t, watched.name))
})

test('a database without queues shows none until it has some, a new one replaces it, and a missing one is refused', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  await t.throwsAsync(WatchedDatabase.open(path), { code: 'NOT_FOUND' })
  await (await open(path)).close()
  const watched = await watch(t, path)
  const queues = () => watched.read((messaging) => messaging.queues())
  t.deepEqual(await queues(), [])
  await t.throwsAsync(
    watched.write(() => t.fail()),
    { code: 'NOT_FOUND' },
  )
  await closing(await open(path), async (db) => (await openMessaging({ db })).queue('mail').add('x'))
  t.deepEqual(await queues(), ['mail'])
  rmSync(path, { recursive: true })
  await closing(await open(path), async (db) => (await openMessaging({ db })).queue('other').add('x'))
  t.deepEqual(await queues(), ['other'])
})
