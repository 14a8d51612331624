import { randomBytes } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import test from 'ava'
import { int64, limits, open } from 'rockery'
import { LONGEST_LINE } from '../../dist/src/cli/json-lines.js'
import { openAt, temporaryFolder } from '../support/folders.js'
import { root, startNode } from '../support/processes.js'

const LATER = 4_000_000_000_000
const GOOD = '{"cf":"new","options":{"compression":"zstd"}}\n{"key":"a","value":"1","cf":"new"}\n\n'

function setUp(t) {
  const folder = temporaryFolder(t)
  const start = (...args) => startNode(t, [join(root, 'dist/src/cli/main.js'), ...args], { cwd: folder })
  const at = (name) => join(folder, name)
  const importing = (content) => (writeFileSync(at('in'), content), start('import', 'db', 'in').ended)
  return { folder, at, start, importing, run: (...args) => start(...args).ended }
}

async function contents(path) {
  const db = await open(path, { mode: 'readOnly' })
  const families = db.cfNames.map((name) => db.cf(name))
  const all = families.map((cf) => ({ name: cf.name, options: cf.options, rows: [...cf.iterator({ expiry: true })] }))
  await db.close()
  return all
}

test('an export of a live database round-trips every byte, family, option and deadline', async (t) => {
  const { at, run } = setUp(t)
  const db = await openAt(t, at('db'), { ttl: 3_600_000, rocksdb: { num_levels: 5 } })
  const odd = await db.createCf('ü "odd"\n', { compression: 'zstd', prefixLength: 2 })
  const counters = await db.createCf('counters', { merge: 'add', values: int64 })
  await db.createCf('empty', { ttl: Infinity })
  await Promise.all([
    db.put('usual', 'v'),
    db.put('later', 'v', { expiresAt: LATER }),
    db.put('never', 'v', { ttl: Infinity }),
    counters.merge('n', -5n),
    ...['', '\ufeffa', '\r\n\0\x7f\u2028', '😀', '123', ' {"a": 1} '].map((text) => odd.put(text, text)),
    ...Array.from({ length: 256 }, (_, byte) => odd.put(Buffer.of(byte), Buffer.of(0xed, 0xa0, byte))),
    ...Array.from({ length: 5000 }, (_, index) => odd.put(`key ${index}`, 'v')),
  ])
  t.deepEqual(JSON.parse((await run('export', 'db', 'out.gz', '--json')).stdout), { file: 'out.gz', keys: 5266 })
  t.like(await run('import', 'copy', 'out.gz'), { code: 0, stdout: 'Imported 5,266 keys into copy.\n' })
  t.deepEqual(await contents(at('copy')), await contents(at('db')))
})

test('a value that is not a string is stored as its own text, from a file as Windows saves it', async (t) => {
  const { run, importing } = setUp(t)
  const lines = [
    '{"key":12345678901234567890,"value": {"n": 9007199254740993, "x":1.10} }',
    '{"keyBase64":"_w","value":null}',
  ]
  t.is((await importing(gzipSync(Buffer.from(`\ufeff${lines.join('\r\n\r\n')}`, 'utf16le')))).code, 0)
  t.deepEqual((await run('export', 'db')).stdout.trim().split('\n').map(JSON.parse), [
    { key: '12345678901234567890', value: '{"n": 9007199254740993, "x":1.10}' },
    { keyBase64: '/w==', value: 'null' },
  ])
})

for (const [what, line, cause] of [
  ['broken JSON', '{"key":"k",', /not JSON/],
  ['an array', '[', /starts an array/],
  ['a misspelt field', '{"key":"k","vaule":1}', /"vaule" is unknown/],
  ['a repeated field', '{"key":"k","value":1,"key":"l"}', /"key" twice/],
  ['no value', '{"key":"k"}', /no "value"/],
  ['invalid base64', '{"key":"k","valueBase64":"a*bc"}', /not valid base64/],
  ['a lone surrogate', '{"key":"k","value":"\\ud800"}', /surrogate/],
  ['invalid UTF-8', '{"key":"k","value":"caf\xe9"}', /not valid UTF-8/],
  ['a huge key', `{"key":"${'k'.repeat(limits.key + 1)}","value":1}`, /past the limit/],
  ['a deadline without ttl', '{"key":"k","value":1,"expiresAt":5}', /"default" has no ttl/],
  ['a reserved family', '{"key":"k","value":1,"cf":"rockery:q"}', /reserved/],
  ['an option of open', '{"options":{"families":{}}}', /families/],
]) {
  test(`a file with ${what} is refused at that line, and creates nothing`, async (t) => {
    const { at, importing } = setUp(t)
    const { code, stderr } = await importing(Buffer.from(GOOD + line, 'latin1'))
    t.is(code, 1)
    t.regex(stderr, /^rockery: Cannot read line 4 of in: .* Nothing was imported\.\n$/)
    t.regex(stderr, cause)
    t.false(existsSync(at('db')))
  })
}

test('a file that disagrees with an existing family changes nothing', async (t) => {
  const { at, importing } = setUp(t)
  await (await open(at('db'), { families: { counters: { merge: 'add' } } })).close()
  const before = await contents(at('db'))
  t.regex((await importing(`${GOOD}{"options":{"ttl":5}}`)).stderr, /line 4 .*"default" exists without ttl/)
  t.regex((await importing(`${GOOD}{"cf":"counters","key":"k","value":1}`)).stderr, /line 4 .*8 bytes/)
  t.deepEqual(await contents(at('db')), before)
})

test('a bad line on standard input says how far the import got, without waiting for the end', async (t) => {
  const { at, start } = setUp(t)
  const { child, ended } = start('import', 'db', '-')
  child.stdin.write(`${GOOD}oops\n{"key":"b","value":"2","cf":"new"}\n`)
  const { code, stderr } = await ended
  t.is(code, 1)
  t.regex(stderr, /line 4 of standard input: .*up to line 2 was imported \(1 key\)/)
  t.deepEqual((await contents(at('db')))[1].rows, [{ key: Buffer.from('a'), value: Buffer.from('1') }])
})

test('an export that meets damage leaves the earlier file as it was', async (t) => {
  const { folder, at, run } = setUp(t)
  const db = await open(at('db'))
  await db.ingest(Array.from({ length: 2000 }, (_, index) => [String(1e4 + index), randomBytes(200)]))
  await db.close()
  const table = at(`db/${readdirSync(at('db')).find((name) => name.endsWith('.sst'))}`)
  writeFileSync(table, readFileSync(table).fill(0, 300_000, 300_100))
  writeFileSync(at('out'), 'earlier')
  const { code, stderr } = await run('export', 'db', 'out', '--json')
  t.deepEqual([code, JSON.parse(stderr).error.code], [1, 'CORRUPTION'])
  t.is(readFileSync(at('out'), 'utf8'), 'earlier')
  t.deepEqual(readdirSync(folder), ['db', 'out'])
})

test('a mistyped path creates nothing', async (t) => {
  const { folder, run } = setUp(t)
  t.is((await run('export', 'db', 'out')).code, 1)
  t.regex((await run('import', 'db', 'in')).stderr, /no such file/)
  t.deepEqual(readdirSync(folder), [])
})

test('the longest line has room for the largest key and value', (t) => {
  t.true(LONGEST_LINE > 6 * limits.key + (4 / 3) * limits.value + 10_000)
})
