import { createHash, randomBytes } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { temporaryFolder } from '../support/folders.js'
import { startNode } from '../support/processes.js'

/** The lines that an example prints. It must end by itself, without a warning. */
async function run(t, name, ...args) {
  const { code, stdout, stderr } = await startNode(t, [`examples/patterns/${name}.js`, temporaryFolder(t), ...args])
    .ended
  t.deepEqual({ code, stderr }, { code: 0, stderr: '' })
  return stdout.trimEnd().split('\n')
}

test('the time service fails without a server, answers with one, and passes on what it throws', async (t) => {
  const lines = await run(t, 'time-service')
  t.is(lines.length, 4)
  t.regex(lines[0], /^Europe\/Paris: UNAVAILABLE\. .*no server/)
  t.regex(lines[1], /^Europe\/Paris: \d\d:\d\d:\d\d$/)
  t.regex(lines[2], /^Asia\/Tokyo: \d\d:\d\d:\d\d$/)
  t.regex(lines[3], /^Mars\/Olympus: REMOTE\. .*Invalid time zone/)
})

test('the download gives every byte of a file larger than the window', async (t) => {
  const [file, bytes] = [join(temporaryFolder(t), 'file'), randomBytes(3_000_000)]
  writeFileSync(file, bytes)
  const hash = createHash('sha256').update(bytes).digest('hex')
  t.deepEqual(await run(t, 'file-download', file), [`3000000 bytes in 46 chunks, SHA-256 ${hash}`])
})

test("the dialogue's response uses both answers", async (t) => {
  t.deepEqual(await run(t, 'dialogue'), [
    'What size of fern? small',
    'Where to? Leeds',
    'A small fern is on its way to Leeds.',
  ])
})

test('each desk gets the prices that match, and the archives share them all', async (t) => {
  const lines = await run(t, 'price-feed')
  const of = (name) => lines.filter((line) => line.startsWith(name)).map((line) => line.split(': ')[1])
  t.deepEqual(of('euro desk'), ['eur.usd 1.08', 'eur.gbp 0.85'])
  t.deepEqual(of('dollar desk'), ['eur.usd 1.08', 'gbp.usd 1.27'])
  t.deepEqual(of('archive').toSorted(), ['eur.gbp 0.85', 'eur.usd 1.08', 'gbp.usd 1.27', 'usd.jpy 151'])
  t.is(of('archive 1').length, 2)
})

test('the collector gets the lines that were logged while it was away', async (t) => {
  t.deepEqual(await run(t, 'log-collector'), [
    '[web.info] listening',
    '[mail.info] connected',
    'The collector is away, and 2 lines wait.',
    '[web.error] out of ferns',
    '[mail.info] apology sent',
  ])
})

test('every task is done although one worker dies and one nacks', async (t) => {
  const lines = await run(t, 'three-workers')
  t.true(lines.includes('A worker died of SIGKILL.'))
  t.true(lines.includes('A task failed: not now'))
  const results = lines.filter((line) => line.includes('squared')).map((line) => line.split(', at attempt '))
  t.deepEqual(
    results.map(([result]) => result),
    [1, 2, 3, 4, 5, 6].map((number) => `${number} squared is ${number ** 2}`),
  )
  t.true(results.filter(([, attempt]) => attempt !== '1').length >= 2)
})
