// The runner with our own contenders only, so that no peer is installed. No speed is asserted.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { workloads } from '../../benchmark/workloads/index.js'
import { temporaryFolder } from '../support/folders.js'
import { startNode } from '../support/processes.js'

const bench = (t, ...args) => startNode(t, ['benchmark/main.js', ...args]).ended
const TINY = '--keys 1500 --tasks 150 --events 3000 --values 500 --seconds 0.05 --rounds 1'.split(' ')

async function runAndRead(t, ...args) {
  const folder = temporaryFolder(t)
  const file = join(folder, 'results.json')
  const { code, stdout, stderr } = await bench(t, ...args, ...TINY, '--dir', folder, '--json', file)
  t.is(code, 0, stderr)
  t.deepEqual(readdirSync(folder), ['results.json'])
  return { file, stdout, stderr, results: JSON.parse(readFileSync(file, 'utf8')).results }
}

test('every workload runs, passes its checks and leaves only its JSON, which gives the same report', async (t) => {
  const { file, stdout, stderr, results } = await runAndRead(t, '--only', 'rockery')
  t.deepEqual(
    results.filter(({ samples }) => samples[0].rate > 0).map(({ workload }) => workload),
    workloads.map(({ name }) => name),
  )
  t.regex(stderr, new RegExp(`\\[2 of ${workloads.length}, \\d+:\\d\\d.* left\\]`))
  const charts = temporaryFolder(t)
  t.is((await bench(t, '--from', file, '--charts', charts)).stdout, stdout)
  t.deepEqual(readdirSync(charts), ['growth.svg', 'queue.svg', 'store.svg'])
})

test('our other contenders run, a reader brings its load, and one that sits out is named', async (t) => {
  const chosen = ['put-fsync', 'prefix', 'transaction', 'drain', 'publish']
  const only = 'rockery-sync,rockery-fsync,rockery-socket,rockery-nats'
  const { stdout, results } = await runAndRead(t, ...chosen, '--only', only)
  t.is(results[0].workload, 'load')
  t.like(
    results.filter(({ samples }) => samples.length === 0),
    [{ workload: 'put-fsync' }, undefined],
  )
  t.regex(stdout, /rockery-sync sits out: .+ \(put-fsync\)/)
})

test('wrong usage is refused before anything runs', async (t) => {
  const mistakes = ['putt', '--only nobody', '--keys 0', '--fast', 'add --only lmdb', '--from package.json']
  for (const mistake of mistakes) {
    const { code, stderr } = await bench(t, ...mistake.split(' '))
    t.is(code, 2)
    t.regex(stderr, /^\S.*\n\nUsage/)
  }
})
