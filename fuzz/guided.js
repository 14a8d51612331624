// Fuzzes parsers.js, guided by V8's own block coverage: an input that reaches new code is kept and mutated further.
// Jazzer.js would do, but its binary needs a newer glibc than the addon does.
import { createHash, randomBytes, randomInt } from 'node:crypto'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { Session } from 'node:inspector/promises'
import { join } from 'node:path'

const [corpus, seconds] = process.argv.slice(2)
const TOKENS = [
  '{"key":"a","value":',
  '{"cf":"a","options":{',
  'Base64":"',
  '"expiresAt":',
  '\\ud800',
  '}\n',
  '\x1f\x8b\x08',
  '\xff\xfe',
]

const session = new Session()
session.connect()
await session.post('Profiler.enable')
await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true })
const { fuzz } = await import('./parsers.js')

/** @type {Buffer[]} */
const inputs = [randomBytes(32), ...readdirSync(corpus).map((name) => readFileSync(join(corpus, name)))]
const seen = new Set()

/** @param {Buffer} input */
function mutated(input) {
  const [at, other] = [randomInt(input.length + 1), inputs[randomInt(inputs.length)]]
  const token = Buffer.from(TOKENS[randomInt(TOKENS.length)], 'latin1')
  const inserts = [
    randomBytes(randomInt(4)),
    Buffer.alloc(randomInt(6), 255 * randomInt(2)),
    token,
    other.subarray(randomInt(other.length + 1)),
  ]
  return Buffer.concat([
    input.subarray(0, at),
    inserts[randomInt(inserts.length)],
    input.subarray(at + randomInt(3)),
  ]).subarray(0, 4096)
}

async function reachedNewCode() {
  const before = seen.size
  for (const { url, functions } of (await session.post('Profiler.takePreciseCoverage')).result) {
    if (!/dist\/src|msgpackr|ordered-binary/.test(url)) continue
    for (const { startOffset, count } of functions.flatMap(({ ranges }) => ranges))
      seen.add(`${url} ${startOffset} ${Math.clz32(count)}`)
  }
  return seen.size > before
}

let runs = 0
for (const end = Date.now() + 1000 * Number(seconds); Date.now() < end; runs++) {
  const input = runs < inputs.length ? inputs[runs] : mutated(inputs[randomInt(inputs.length)])
  const name = createHash('sha1').update(input).digest('hex')
  const started = performance.now()
  try {
    await fuzz(input)
    if (performance.now() - started > 10_000 || process.memoryUsage.rss() > 2 ** 31)
      throw new Error('Too much time or memory')
  } catch (error) {
    writeFileSync(`${corpus}-crash-${name}`, input)
    throw new Error(`The input in ${corpus}-crash-${name} fails`, { cause: error })
  }
  if ((await reachedNewCode()) && !inputs.includes(input)) {
    inputs.push(input)
    writeFileSync(join(corpus, name), input)
  }
}
console.log(`${runs} runs, ${inputs.length} inputs kept, ${seen.size} points of coverage`)
