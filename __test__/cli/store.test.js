import { existsSync, readdirSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { int64, open, ordered } from 'rockery'
import { onTerminal, rockery, rockeryJson, startCommand } from '../support/command.js'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'

async function closedDatabase(t) {
  const db = await temporaryDatabase(t)
  await db.put('a', '1')
  await db.flush()
  await db.close()
  return db.path
}

async function valueOf(path, key) {
  const db = await open(path, { mode: 'readOnly' })
  return db
    .get(key)
    .then((value) => value?.toString())
    .finally(() => db.close())
}

test.serial('a mistyped path creates nothing', async (t) => {
  const folder = temporaryFolder(t)
  const [path, dir] = [join(folder, 'typo'), join(folder, 'backups')]
  const commands = [
    ...['info', 'repair', 'destroy', 'compact', 'bench'].map((name) => [name, path]),
    ['put', path, 'k', 'v', '--cf', 'users'],
    ['backup', path, dir],
    ['backups', dir],
    ['restore', dir, path],
    ['queue', 'pause', path, 'mail'],
  ]
  for (const args of commands) {
    const { code, stderr } = await rockery(t, ...args)
    t.is(code, 1, args[0])
    t.regex(stderr, /^rockery: .*\n$/)
    t.deepEqual(readdirSync(folder), [], args[0])
  }
})

test('wrong usage gives status 2 and one escaped line', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  for (const args of [['scna'], ['scan', path, '--limit', '\x1b[2J'], ['put', path, 'xyz', '00', '--hex']]) {
    const { code, stderr } = await rockery(t, ...args)
    t.is(code, 2)
    t.regex(stderr, /^rockery: \P{Cc}*\n$/u)
  }
  t.is(JSON.parse((await rockery(t, 'get', '--json')).stderr).error.code, 'USAGE')
  const help = await rockery(t, 'queue', 'purge', '--help')
  t.is(help.code, 0)
  t.regex(help.stdout, /--json/)
})

test('any bytes go in as hex and come out escaped', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const cf = ['--cf', 'users']
  t.is((await rockery(t, 'put', path, '6b0a', 'ff1b5c', '--hex', '--create-cf', ...cf)).code, 0)
  t.is((await rockery(t, 'scan', path, ...cf)).stdout, 'k\\n\t\\xff\\x1b\\\\\n')
  t.deepEqual(await rockeryJson(t, 'get', path, 'k\n', ...cf), { key: 'k\n', valueBase64: '/xtc' })
  t.is((await rockery(t, 'delete', path, 'k\n', ...cf)).code, 2)
  t.like(await rockeryJson(t, 'delete', path, 'k\n', '--yes', ...cf), { deleted: true })
  t.is((await rockery(t, 'get', path, 'k\n', ...cf)).code, 1)
})

test('int64 values are given and printed as numbers, and one of another size gives DECODE', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  const codec = ['--value-codec', 'int64']
  t.is((await rockery(t, 'put', path, 'a', '-9223372036854775808', ...codec)).code, 0)
  const db = await openAt(t, path, { values: int64 })
  t.is(await db.get('a'), -(2n ** 63n))
  await Promise.all([db.put('b', 0n), db.cf('default').put('c', 'text')])
  t.deepEqual(await rockeryJson(t, 'get', path, 'b', ...codec), { key: 'b', value: '0' })
  const { code, stdout, stderr } = await rockery(t, 'scan', path, ...codec)
  t.deepEqual([code, stdout], [1, 'a\t-9223372036854775808\nb\t0\n'])
  t.regex(stderr, /Cannot decode 4 stored bytes/)
})

test('ordered keys are given and printed as JSON, and a prefix matches whole parts', async (t) => {
  const db = await temporaryDatabase(t, { keys: ordered, values: ordered })
  const codecs = ['--key-codec', 'ordered', '--value-codec', 'ordered']
  await Promise.all([0, ['a', 9], ['a', Infinity], ['ab', 1]].map((key) => db.put(key, false)))
  await db.close()
  t.like(await rockeryJson(t, 'put', db.path, '["a",10]', '"x\\n"', ...codecs), { key: ['a', 10] })
  t.like(await rockeryJson(t, 'delete', db.path, '0', '--yes', ...codecs), { key: 0, deleted: true })
  const { stdout } = await rockery(t, 'scan', db.path, '--prefix', '["a"]', '--gt', '["a",9]', ...codecs)
  t.is(stdout, '["a",10]\t"x\\n"\n["a",1e999]\tfalse\n')
  const keyHex = ordered.encode(['a', Infinity]).toString('hex')
  t.deepEqual(await rockeryJson(t, 'get', db.path, '["a",1e999]', ...codecs), { keyHex, value: false })
})

test('what a codec cannot take is wrong usage, and creates nothing', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  for (const [cause, ...args] of [
    [/value "" is not for int64/, 'k', '', '--value-codec', 'int64'],
    [/key "9223372036854775808" is not for int64/, '9223372036854775808', 'v', '--key-codec', 'int64'],
    [/key "ada" is not for ordered.*JSON/, 'ada', 'v', '--key-codec', 'ordered'],
    [/cannot be used with/, '00', '00', '--key-codec', 'int64', '--hex'],
  ]) {
    const { code, stderr } = await rockery(t, 'put', path, ...args)
    t.is(code, 2)
    t.regex(stderr, cause)
  }
  t.false(existsSync(path))
})

test('a live database can be read but not written', async (t) => {
  const db = await temporaryDatabase(t)
  await db.tx(['a', 'b1', 'b2', 'b3', 'b4', 'c'].map((key) => ({ type: 'put', key, value: '' })))
  const range = ['--prefix', 'b', '--lt', 'b4', '--reverse', '--limit', '2', '--keys-only']
  t.is((await rockery(t, 'scan', db.path, ...range)).stdout, 'b3\nb2\n')
  t.like(await rockeryJson(t, 'info', db.path), { sequence: 6, hasQueues: false })
  t.regex((await rockery(t, 'put', db.path, 'k', 'v')).stderr, /another process has it open/)
})

test('a scan ends quietly when its pipe closes', async (t) => {
  const db = await temporaryDatabase(t)
  await db.tx(Array.from({ length: 4000 }, (_, n) => ({ type: 'put', key: `${n}`, value: 'x'.repeat(1000) })))
  const { child, line, ended } = startCommand(t, ['scan', db.path])
  await line()
  child.stdout.destroy()
  t.like(await ended, { code: 0, stderr: '' })
})

test('destroy asks on a terminal, needs --yes elsewhere, and keeps other files', async (t) => {
  const path = await closedDatabase(t)
  writeFileSync(join(path, 'notes.txt'), '')
  t.is((await rockery(t, 'destroy', path)).code, 2)
  t.is((await onTerminal(t, ['destroy', path], '')).code, 1)
  t.is(await valueOf(path, 'a'), '1')
  t.is((await onTerminal(t, ['destroy', path], 'y')).code, 0)
  t.deepEqual(readdirSync(path), ['notes.txt'])
})

test('a bar shows only on a terminal', async (t) => {
  const path = await closedDatabase(t)
  t.regex((await onTerminal(t, ['compact', path])).stdout, /Compacting \[.*Compacted/s)
  t.like(await rockery(t, 'check', path), { code: 0, stderr: '' })
})

test('a repair that loses data says so and waits for consent', async (t) => {
  const path = await closedDatabase(t)
  const table = readdirSync(path).find((name) => name.endsWith('.sst'))
  truncateSync(join(path, table), 5)
  const before = readdirSync(path)
  const checked = await rockery(t, 'check', path)
  t.is(checked.code, 1)
  t.true(checked.stdout.includes(table))
  t.is((await rockery(t, 'repair', path, '--dry-run')).code, 1)
  t.is((await rockery(t, 'repair', path)).code, 2)
  t.deepEqual(readdirSync(path), before)
  const { losses, originals } = await rockeryJson(t, 'repair', path, '--yes')
  t.like(losses, [{ file: table, family: 'default', from: 'a' }])
  t.true(existsSync(originals))
  t.like(await rockeryJson(t, 'repair', path), { changed: false })
})

test('restore replaces a database only with consent', async (t) => {
  const [path, dir] = [await closedDatabase(t), join(temporaryFolder(t), 'backups')]
  t.like(await rockeryJson(t, 'backup', path, dir), { id: 1 })
  await rockery(t, 'put', path, 'a', '2')
  t.is((await rockery(t, 'restore', dir, path)).code, 2)
  t.is(await valueOf(path, 'a'), '2')
  t.like(await rockeryJson(t, 'restore', dir, path, '--yes'), { id: 1 })
  t.is(await valueOf(path, 'a'), '1')
})

test('backups lists those of a folder, oldest first', async (t) => {
  const [db, dir] = [await temporaryDatabase(t), temporaryFolder(t)]
  t.like(await rockery(t, 'backups', dir), { code: 0, stdout: `There are no backups in ${dir}.\n` })
  const made = [await db.createBackup(dir), await db.createBackup(dir)]
  t.deepEqual(await rockeryJson(t, 'backups', dir), made)
  t.regex((await rockery(t, 'backups', dir)).stdout, /^Id +Made +Files +Size\n +1 +\S+Z +\d+ .*B\n +2 .*\n$/)
})

test('bench runs every workload and leaves nothing behind', async (t) => {
  const folder = temporaryFolder(t)
  const { results } = await rockeryJson(t, 'bench', folder, '--duration', '12')
  t.true(results.length > 0 && results.every(({ operations }) => operations > 0))
  t.deepEqual(readdirSync(folder), [])
})
