// The socket as a file.
import { chmodSync, existsSync, mkdirSync, readdirSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import test from 'ava'
import { destroy, open, restoreBackup } from 'rockery'
import { drainData } from '../queue/workers.js'
import { member, socketOf, startOwner, temporaryPath } from './members.js'

test('a path too long for the address of a socket works', async (t) => {
  const path = join(temporaryPath(t), 'é'.repeat(100), 'x'.repeat(200))
  mkdirSync(dirname(path), { recursive: true })
  const owner = await member(t, { path })
  await (await member(t, { connect: path })).queue('jobs').add('x')
  t.deepEqual(await drainData(owner.queue('jobs')), ['x'])
  await owner.close()
  t.false(readdirSync(path).some((name) => name.includes('sock')))
})

test('a leftover socket hinders no open, backup or destroy', async (t) => {
  const [path, backups, restored] = [temporaryPath(t), temporaryPath(t), temporaryPath(t)]
  await (await startOwner(t, path)).kill()
  const db = await open(path)
  await db.put('key', 'value')
  await db.createBackup(backups)
  await db.close()
  await restoreBackup(backups, restored)
  t.deepEqual([existsSync(socketOf(path)), existsSync(socketOf(restored))], [true, false])
  await destroy(path)
  t.false(existsSync(path))
})

test('only those who may write to the folder may use the socket', async (t) => {
  const path = temporaryPath(t)
  mkdirSync(path)
  for (const [folder, socket] of [
    [0o700, 0o600],
    [0o755, 0o600],
    [0o775, 0o660],
    [0o777, 0o666],
  ]) {
    chmodSync(path, folder)
    const owner = await member(t, { path })
    t.is(statSync(socketOf(path)).mode & 0o777, socket)
    await owner.close()
  }
})
