// A fast wrong answer must fail its trial. The contenders here are in memory, and each has one flaw.
import { setImmediate as nextTurn } from 'node:timers/promises'
import test from 'ava'
import { keyAt, valueAt, zipfianIndexes } from '../../benchmark/data.js'
import { measure } from '../../benchmark/measure.js'
import { workloads } from '../../benchmark/workloads/index.js'

// With a deadline, a stalled machine could end a phase before it meets the flaw.
const settings = { keys: 300, tasks: 50, seconds: Infinity }
const named = (name) => workloads.find((workload) => workload.name === name)

function trial(workload, { read = (value) => value, loses = false }) {
  const map = new Map()
  if (workload.loaded) for (let index = 0; index < settings.keys; index++) map.set(keyAt(index), valueAt(index))
  const put = (key, value) => loses || map.set(key, value)
  const get = (key) => read(map.get(key))
  const scanPrefix = (prefix, visit) => map.forEach((_, key) => key.startsWith(prefix) && visit(key, get(key)))
  const store = {
    put,
    putConcurrent: put,
    putDurable: put,
    batch: (puts) => puts.forEach(({ key, value }) => put(key, value)),
    get,
    getMany: (keys) => keys.map((key) => map.get(key)).map(workload.name === 'multi-get' ? read : (value) => value),
    scan: (visit) => scanPrefix('', visit),
    scanPrefix,
    update: (key, change) => put(key, change(get(key))),
    close() {},
  }
  return measure(workload, async () => store, '', settings)
}

for (const workload of workloads.filter(({ suite, name }) => suite === 'store' && name !== 'load')) {
  test(`${workload.name} passes a right store, and fails a wrong one`, async (t) => {
    t.true((await trial(workload, {})).rate > 0)
    if (workload.loaded) await t.throwsAsync(trial(workload, { read: () => valueAt(7) }), { message: /^Wrong/ })
    if (workload.loaded !== 'reads') await t.throwsAsync(trial(workload, { loses: true }), { message: /^Wrong/ })
  })
}

test('a drain that repeats one task and drops another fails', async (t) => {
  const tasks = []
  const queue = {
    addMany: (datas) => tasks.push(...datas),
    drain: async (_count, _concurrency, handle) => tasks.with(0, tasks[1]).forEach(handle),
  }
  await t.throwsAsync(
    measure(named('drain'), async () => queue, '', settings),
    { message: /exactly once/ },
  )
})

test('a phase ends when its time is up, and is checked as far as it came', async (t) => {
  let added = 0
  const queue = { add: () => nextTurn(added++), waiting: () => added, close() {} }
  const { operations } = await measure(named('add'), async () => queue, '', { ...settings, seconds: 1e-9 })
  t.is(operations, 1)
})

test('the most popular of a Zipfian thousand gets its 13% of the picks, and is not the first', (t) => {
  const counts = new Uint32Array(1000)
  for (const index of zipfianIndexes(20_000, 1000)) counts[index]++
  const most = Math.max(...counts)
  t.true(most > 2400 && most < 2900, `${most}`)
  t.not(counts[0], most)
})
