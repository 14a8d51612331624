// What the benchmark makes of its samples: ratios, verdicts and charts.
import test from 'ava'
import { drawCharts } from '../../benchmark/charts/index.js'
import { format } from '../../benchmark/report.js'
import { judge, merge } from '../../benchmark/results.js'

const result = (workload, contender, rates, more) => ({
  suite: workload === 'drain' ? 'queue' : 'store',
  workload,
  title: workload,
  contender,
  role: contender.startsWith('rockery') ? 'ours' : 'peer',
  samples: rates.map((rate) => ({ rate: rate * 1000 })),
  ...more,
})

test('the ratio is of medians against the best peer that ran, and one that failed is named', (t) => {
  const text = format([
    result('put', 'rockery', [900, 60, 50]),
    result('put', 'a', [10]),
    result('put', 'b', [20, 40]),
    result('put', 'c', [500], { error: 'Wrong value' }),
    result('put', 'rust', [120], { role: 'baseline' }),
  ])
  t.regex(text, /put +\| 60 \(50-900\) 2\.00x \| 10 +\| 30 \(20-40\) \| failed/)
  t.regex(text, /put +\| 2\.00x \| b +\| 1\.2 +\| yes/)
  t.regex(text, /\| 120 +\| 0\.50 +\| 0\.7 +\| NO/)
  t.regex(text, /c failed: Wrong value \(put\)/)
})

test('a contender with a rival is measured against it, and not against the best peer', (t) => {
  const ours = result('drain', 'rockery-socket', [60], { rival: 'slow' })
  const [fast, slow] = [result('drain', 'fast', [30]), result('drain', 'slow', [6])]
  t.regex(format([ours, fast, slow]), /\| 60 10\.00x slow \|/)
  t.regex(format([ours, fast]), /\| 60 +\| 30/)
})

test('lmdb is left out only of the targets that say so, and is still shown there', (t) => {
  const row = (name) => [result(name, 'rockery', [100]), result(name, 'lmdb', [400]), result(name, 'other', [80])]
  t.like(judge([...row('get-hot'), ...row('get')]), [
    { workload: 'get-hot', ratio: 0.25, against: 'lmdb', holds: false },
    { workload: 'get', ratio: 1.25, against: 'other', holds: true, exceptedRatio: 0.25 },
  ])
})

test('a later run replaces whole rows, so no ratio is between two runs', (t) => {
  const first = [result('put', 'rockery', [1]), result('put', 'lmdb', [2]), result('get', 'rockery', [3])]
  const second = [result('put', 'rockery', [4]), result('get', 'rockery', [])]
  t.deepEqual(merge([{ results: first }, { results: second }]), [second[0], first[2]])
})

test('charts escape their text, and draw no bar for a contender that failed', (t) => {
  const charts = drawCharts([
    result('put', 'rockery', [10, 30]),
    result('put', '<a&b>', [5]),
    result('put', 'broken', [], { error: 'No' }),
  ])
  t.deepEqual([...charts.keys()], ['headline.svg', 'store.svg'])
  for (const svg of charts.values()) {
    t.true(svg.includes('&#60;a&#38;b&#62;'))
    t.is(svg.match(/<rect/g).length, 2)
    t.notRegex(svg, /NaN|Infinity|undefined/)
  }
})
