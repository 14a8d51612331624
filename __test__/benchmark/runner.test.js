// The runner with our own contenders only, so that no peer is installed. No speed is asserted.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { format, summarize } from '../../benchmark/report.js'
import { temporaryFolder } from '../support/folders.js'
import { startNode } from '../support/processes.js'

const bench = (t, ...args) => startNode(t, ['benchmark/main.js', ...args]).ended

test('every workload runs, passes its checks and leaves only its JSON', async (t) => {
  const folder = temporaryFolder(t)
  const file = join(folder, 'results.json')
  const args =
    '--only rockery,rockery-sync,rockery-fsync,rockery-socket,rockery-nats --keys 2500 --tasks 150 --rounds 1'.split(
      ' ',
    )
  const { code, stderr } = await bench(t, ...args, '--dir', folder, '--json', file)
  t.is(code, 0, stderr)
  const { results } = JSON.parse(readFileSync(file, 'utf8'))
  const idle = results.filter(({ rate }) => !rate).map(({ workload, contender }) => [workload, contender])
  t.deepEqual(idle, [['put-concurrent', 'rockery-sync']])
  t.deepEqual(readdirSync(folder), ['results.json'])
})

test('wrong usage is refused before anything runs', async (t) => {
  for (const args of [['putt'], ['--only', 'nobody'], ['--keys', '0'], ['--fast'], ['add', '--only', 'lmdb']]) {
    const { code, stderr } = await bench(t, ...args)
    t.is(code, 2)
    t.regex(stderr, /^\S.*\n\nUsage/)
  }
})

test('the ratio is of medians against the best peer that ran, and one that failed is named', (t) => {
  const workload = { name: 'put', title: 'Put' }
  const cell = (name, rates, error) => ({
    workload,
    contender: { suite: 'store', name, package: name === 'ours' ? undefined : name },
    samples: rates.map((rate) => ({ rate: rate * 1000 })),
    error,
  })
  const cells = [cell('ours', [900, 60, 50]), cell('a', [10]), cell('b', [20, 40]), cell('c', [500], 'Wrong value')]
  const text = format(summarize(cells))
  t.regex(text, /Put +\| 60 \(50-900\) 2\.00x \| 10 +\| 30 \(20-40\) \| failed/)
  t.regex(text, /c failed: Wrong value/)
})

test('a contender with a rival is measured against it, and not against the best peer', (t) => {
  const workload = { name: 'drain', title: 'Drain' }
  const cell = (contender, rate) => ({ workload, contender: { suite: 'queue', ...contender }, samples: [{ rate }] })
  const ours = cell({ name: 'ours', rival: 'slow' }, 60_000)
  const [fast, slow] = [cell({ name: 'fast', package: 'a' }, 30_000), cell({ name: 'slow', package: 'b' }, 6000)]
  t.regex(format(summarize([ours, fast, slow])), /\| 60 10\.00x slow \|/)
  t.is(summarize([ours, fast])[0].ratio, undefined)
})
