// The command `rockery dashboard`, as a process.
import { join } from 'node:path'
import test from 'ava'
import { json, openMessaging } from 'rockery'
import { rockery, startCommand } from '../support/command.js'
import { temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { startNats } from '../support/nats.js'

async function serve(t, ...args) {
  const command = startCommand(t, ['dashboard', ...args, '--json'])
  const { url } = JSON.parse(await command.line())
  const view = async (query) => (await fetch(`${url}?${query}`)).json()
  const act = (query) => fetch(`${url}?${query}`, { method: 'POST', headers: { origin: new URL(url).origin } })
  return { ...command, url, view, act }
}

test('it shows and changes a live database whatever its codec, and Ctrl-C ends it cleanly', async (t) => {
  const db = await temporaryDatabase(t)
  const queue = (await openMessaging({ db })).queue('mail', { codec: json() })
  await queue.add({ to: 'ada' })
  const { url, view, act, kill } = await serve(t, db.path)
  t.regex(url, /^http:\/\/127\.0\.0\.1:\d+\/[\w-]{32}\/$/)
  t.like(await view('view=queue&queue=mail'), { state: 'live', page: { rows: [{ data: { text: '{"to": "ada"}' } }] } })
  t.is((await act('action=pause&queue=mail')).status, 200)
  t.true((await queue.info()).paused)
  t.like(await kill('SIGINT'), { code: 0, stderr: '' })
})

test('with --read-only it refuses an action', async (t) => {
  const db = await temporaryDatabase(t)
  await (await openMessaging({ db })).queue('mail').add('x')
  await db.close()
  const { view, act } = await serve(t, db.path, '--read-only')
  t.is((await act('action=purge&queue=mail&state=ready')).status, 403)
  t.like(await view('view=queues'), { state: 'stopped', queues: [{ name: 'mail', counts: { ready: 1 } }] })
})

test('with --nats it shows the namespace, and never the password', async (t) => {
  const { url } = await startNats(t, { args: ['--user', 'ada', '--pass', 'secret'] })
  const servers = url.replace('//', '//ada:secret@')
  const messaging = await openMessaging({ nats: { servers, namespace: 'shop' } })
  t.teardown(() => messaging.close())
  await messaging.queue('mail').add('x')
  const { view } = await serve(t, '--nats', servers, '--namespace', 'shop')
  t.like(await view('view=queues'), { source: `shop on ${new URL(url).host}`, queues: [{ counts: { ready: 1 } }] })
})

test('wrong usage and a missing database end it at once', async (t) => {
  const missing = join(temporaryFolder(t), 'missing')
  for (const args of [[], [missing, '--nats', 'x'], [missing, '--namespace', 'x'], [missing, '--port', '70000']]) {
    t.is((await rockery(t, 'dashboard', ...args)).code, 2, `${args}`)
  }
  const { code, stderr } = await rockery(t, 'dashboard', missing)
  t.deepEqual([code, stderr], [1, `rockery: There is no database at ${missing}. Check the path.\n`])
})
