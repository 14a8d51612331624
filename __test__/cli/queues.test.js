import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { listBackups, openMessaging } from 'rockery'
import { rockery, rockeryJson, startCommand } from '../support/command.js'
import { temporaryDatabase, temporaryFolder } from '../support/folders.js'

async function liveQueue(t, options) {
  const db = await temporaryDatabase(t)
  const messaging = await openMessaging({ db, ...options })
  return { db, path: db.path, messaging, mail: messaging.queue('mail') }
}

const readyData = async (queue) => (await queue.list('ready')).map(({ data }) => data)

test('queue commands leave a database without queues untouched', async (t) => {
  const db = await temporaryDatabase(t)
  await db.put('a', '1')
  await db.close()
  const files = () => readdirSync(db.path).map((name) => [name, readFileSync(join(db.path, name))])
  const before = files()
  t.deepEqual(await rockeryJson(t, 'queue', 'list', db.path), [])
  t.is((await rockery(t, 'queue', 'pause', db.path, 'mail')).code, 1)
  t.deepEqual(files(), before)
})

test('queues work with no owner, and a mistyped name makes none', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const { id } = await rockeryJson(t, 'queue', 'add', path, 'mail', '{"to":"ada"}', '--priority', '-3')
  t.regex((await rockery(t, 'queue', 'pause', path, 'mial')).stderr, /no queue "mial".*It has: mail/)
  t.like(await rockeryJson(t, 'queue', 'show', path, 'mail', id), { data: { to: 'ada' }, priority: -3 })
  t.deepEqual(
    (await rockeryJson(t, 'queue', 'list', path)).map(({ name }) => name),
    ['mail'],
  )
})

test('dead tasks are shown, retried, cancelled and purged through the owner', async (t) => {
  const { path, mail } = await liveQueue(t)
  const ids = await mail.addMany([1, 2, 3])
  const worker = mail.work((task) => task.fail(new Error('no\x1b[2J')))
  await mail.idle()
  await worker.close()
  t.true((await rockery(t, 'queue', 'show', path, 'mail')).stdout.includes('no\\x1b[2J'))
  await rockery(t, 'queue', 'pause', path, 'mail')
  t.true((await mail.info()).paused)
  t.like(await rockeryJson(t, 'queue', 'retry', path, 'mail', '--all'), { retried: 3 })
  t.is((await rockery(t, 'queue', 'cancel', path, 'mail', ids[0], 'typo', '--yes')).code, 1)
  t.deepEqual(await rockeryJson(t, 'queue', 'cancel', path, 'mail', ids[0], '--yes'), { cancelled: 1 })
  t.is((await rockery(t, 'queue', 'purge', path, 'mail', 'ready')).code, 2)
  t.deepEqual(await rockeryJson(t, 'queue', 'purge', path, 'mail', 'ready', '--yes'), { purged: 2 })
  await rockery(t, 'queue', 'resume', path, 'mail')
  t.false((await mail.info()).paused)
})

test('a file with a bad line adds nothing, and a good one keeps its digits', async (t) => {
  const { path, mail } = await liveQueue(t)
  const file = join(temporaryFolder(t), 'tasks.jsonl')
  writeFileSync(file, `${'1\n'.repeat(1500)}{oops\n`)
  t.regex((await rockery(t, 'queue', 'add', path, 'mail', '--file', file)).stderr, /line 1501.*No task was added/i)
  writeFileSync(file, '[9007199254740993,"9007199254740993"]\r\n\r\n2')
  t.deepEqual(await rockeryJson(t, 'queue', 'add', path, 'mail', '--file', file), { added: 2 })
  t.deepEqual(await readyData(mail), [[9007199254740993n, '9007199254740993'], 2])
})

test('a bad line on standard input says how far it got', async (t) => {
  const { path, mail } = await liveQueue(t)
  const { child, ended } = startCommand(t, ['queue', 'add', path, 'mail', '--file', '-'])
  child.stdin.end('1\n2\n{oops\n4\n')
  const { code, stderr } = await ended
  t.is(code, 1)
  t.regex(stderr, /Added 2 tasks, up to and including line 2/)
  t.deepEqual(await readyData(mail), [1, 2])
})

test("the owner makes a backup, in a folder relative to the caller's", async (t) => {
  const { path, messaging } = await liveQueue(t)
  const cwd = temporaryFolder(t)
  t.is((await startCommand(t, ['backup', path, 'backups'], { cwd }).ended).code, 0)
  t.like(await messaging.createBackup(join(cwd, 'backups')), { id: 2 })
  t.is((await listBackups(join(cwd, 'backups'))).length, 2)
})

test('an owner that shares no socket is explained', async (t) => {
  const { path } = await liveQueue(t, { share: false })
  const dir = join(temporaryFolder(t), 'backups')
  for (const { code, stderr } of await Promise.all([
    rockery(t, 'queue', 'list', path),
    rockery(t, 'backup', path, dir),
  ])) {
    t.is(code, 1)
    t.regex(stderr, /shares no socket.*openMessaging/)
  }
  t.false(existsSync(dir))
})

test("a task's stack is shown line by line, as text", async (t) => {
  const { path, mail } = await liveQueue(t)
  const id = await mail.add(1)
  mail.work((task) => task.fail(Object.assign(new Error('no'), { stack: 'no\x1b\n    at send' })))
  await mail.idle()
  t.regex((await rockery(t, 'queue', 'show', path, 'mail', id)).stdout, /"Error"}\n[^]*stack +no\\x1b\n +at send\n$/)
})
