// However a handle or a process ends, nothing crashes and no resolved write is lost.
import test from 'ava'
import { open, utf8 } from 'rockery'
import { openAt, temporaryFolder } from '../support/folders.js'
import { startProgram } from '../support/processes.js'

const text = { keys: utf8, values: utf8 }
const quietly = (stdout) => ({ code: 0, signal: null, stdout, stderr: '' })

async function closeAmidChildren({ open }, path, collect) {
  const db = await open(path)
  await db.tx(Array.from({ length: 5000 }, (_, i) => ({ type: 'put', key: `k${i}`, value: 'v' })))
  const children = []
  for (let i = 0; i < 100; i++) {
    const snapshot = db.snapshot()
    const cursor = (i % 2 ? db : snapshot).iterator()
    await cursor.nextMany(i % 10 ? 3 : 1500)
    if (i % 3) children.push([snapshot, cursor])
  }
  let [entered, resume] = []
  const isInside = new Promise((resolve) => (entered = resolve))
  const transaction = db.tx(async (tx) => {
    await tx.iterator().next()
    tx.put('staged', 'v')
    await new Promise((resolve) => entered((resume = resolve)))
  })
  await isInside
  if (collect === 'before') await gc({ execution: 'async' })
  await db.close()
  if (collect === 'after') await gc({ execution: 'async' })
  resume()
  const uses = [transaction, ...children.flatMap(([snapshot, cursor]) => [snapshot.get('k1'), cursor.next()])]
  const codes = new Set((await Promise.allSettled(uses)).map(({ reason }) => reason?.code))
  const again = await open(path)
  console.log([...codes].join(), await again.has('k1'), await again.has('staged'))
}

for (const collect of ['before', 'after']) {
  test(`close ends half-read cursors, snapshots and a transaction, with a collection ${collect} it`, async (t) => {
    const { ended } = startProgram(t, closeAmidChildren, temporaryFolder(t), collect)
    t.deepEqual(await ended, quietly('CLOSED true false\n'))
  })
}

test('close stores a thousand sync puts that nobody waited for', async (t) => {
  const path = temporaryFolder(t)
  const db = await open(path, text)
  const keys = Array.from({ length: 1000 }, (_, i) => `k${i}`)
  await Promise.all([...keys.map((key) => db.put(key, key, { sync: true })), db.close()])
  t.deepEqual(await (await openAt(t, path, text)).multiGet(keys), keys)
})

async function endAmidWrites({ open, utf8 }, path, ending) {
  const { randomBytes } = require('node:crypto')
  const rocksdb = { write_buffer_size: 65_536, level0_file_num_compaction_trigger: 2 }
  const db = await open(path, { keys: utf8, rocksdb })
  const round = (n) => Promise.all(Array.from({ length: 300 }, (_, i) => db.put(`${i}:${n}`, randomBytes(200))))
  for (let n = 0; n < 20; n++) await round(n)
  void round(20)
  void db.put('synced', 'v', { sync: true })
  void db.iterator().toArray()
  await Promise.resolve()
  if (ending === 'process.exit') process.exit(7)
  if (ending === 'an uncaught error') throw new Error('uncaught')
}

for (const [ending, code, rounds] of [
  ['running out of work', 0, 21],
  ['process.exit', 7, 20],
  ['an uncaught error', 1, 20],
]) {
  test(`a process ends cleanly by ${ending}, amid writes and compaction`, async (t) => {
    const path = temporaryFolder(t)
    t.like(await startProgram(t, endAmidWrites, path, ending).ended, { code, signal: null })
    const db = await openAt(t, path, { keys: utf8 })
    const entries = await db.iterator({ values: false }).toArray()
    t.is(entries.filter(({ key }) => key.split(':')[1] < rounds).length, 300 * rounds)
  })
}

test('each pending operation keeps the process alive, and the idle database does not', async (t) => {
  async function program({ open }, path) {
    const db = (globalThis.db = await open(path))
    globalThis.children = [db.iterator(), db.snapshot()]
    await db.put('synced', 'v', { sync: true })
    await db.put('large', Buffer.alloc(1 << 20))
    await db.multiGet(Array(1000).fill('synced'))
    await db.createCf('other')
    await Promise.all([1, 2, 3].map(() => db.tx(async (tx) => tx.put('n', `${(await tx.get('n')) ?? ''}x`))))
    console.log(String(await db.get('n')))
  }
  t.deepEqual(await startProgram(t, program, temporaryFolder(t)).ended, quietly('xxx\n'))
})

test('a collected handle frees the folder, but not while a cursor of it lives', async (t) => {
  async function program({ open, destroy }, path) {
    const held = {}
    await open(path).then((db) => db.put('k', 'v').then(() => void (held.cursor = db.iterator())))
    const collectAndDestroy = async () => {
      await gc({ execution: 'async' })
      return destroy(path).catch((error) => error.code)
    }
    console.log(await collectAndDestroy(), await collectAndDestroy(), String(held.cursor.nextSync().value))
    delete held.cursor
    while ((await collectAndDestroy()) === 'LOCKED');
    console.log(require('node:fs').existsSync(path))
  }
  t.deepEqual(await startProgram(t, program, temporaryFolder(t)).ended, quietly('LOCKED LOCKED v\nfalse\n'))
})

test('another process gets LOCKED until the holder is killed, and then finds every resolved write', async (t) => {
  async function program({ open }, path) {
    const db = await open(path, { rocksdb: { write_buffer_size: 65_536 } })
    for (let n = 1; ; n++) {
      await Promise.all(
        Array.from({ length: n % 5 ? 3 : 300 }, (_, i) => db.put(`${n}:${i}`, 'v')).concat(db.put(`${n}`, 'v')),
      )
      if (n % 50 === 0) await new Promise((resolve) => process.stdout.write(`${n}\n`, resolve))
    }
  }
  const path = temporaryFolder(t)
  const holder = startProgram(t, program, path)
  await holder.line()
  await t.throwsAsync(open(path), { code: 'LOCKED', message: /another process/ })
  await holder.line()
  const { stdout } = await holder.kill()
  const keys = Array.from({ length: Number(stdout.trim().split('\n').at(-1)) }, (_, i) => `${i + 1}`)
  t.deepEqual(new Set(await (await openAt(t, path, text)).multiGet(keys)), new Set(['v']))
})
