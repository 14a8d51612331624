import { gzipSync } from 'node:zlib'
import test from 'ava'
import fc from 'fast-check'
import { linesOf } from '../../dist/src/cli/json-lines.js'
import { membersOf } from '../../dist/src/cli/json-members.js'

const seeded = { seed: 20_261_221, numRuns: 100 }
const encoders = {
  utf8: (text) => Buffer.from(text),
  le: (text) => Buffer.from(text, 'utf16le'),
  be: (text) => Buffer.from(text, 'utf16le').swap16(),
}
const aValue = fc.jsonValue({ stringUnit: fc.constantFrom(...'a"\\{}[],: é€😀\u2028\ufeff\n'), maxDepth: 3 })
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 })

async function read(bytes, cuts = [Infinity], longest = undefined) {
  async function* chunks() {
    for (let at = 0, index = 0; at < bytes.length; index++) yield bytes.subarray(at, (at += cuts[index % cuts.length]))
  }
  const lines = []
  try {
    for await (const line of linesOf(chunks(), 'f', longest)) lines.push(line)
    return { lines }
  } catch (error) {
    return { lines, error }
  }
}

test('lines are the same in every encoding, with any line end, however the bytes are cut', async (t) => {
  const form = fc.record({
    texts: fc.array(fc.oneof(aValue.map(JSON.stringify), fc.constantFrom('', ' \t'))),
    encoding: fc.constantFrom(...Object.keys(encoders)),
    mark: fc.constantFrom('', '\ufeff'),
    end: fc.constantFrom('\n', '\r\n', '\r'),
    hasLastEnd: fc.boolean(),
    isZipped: fc.boolean(),
    cuts: sizes,
  })
  const property = fc.asyncProperty(form, async ({ texts, encoding, mark, end, hasLastEnd, isZipped, cuts }) => {
    const bytes = encoders[encoding](mark + texts.join(end) + (hasLastEnd ? end : ''))
    const lines = texts.map((text, index) => ({ number: index + 1, text })).filter(({ text }) => text.trim())
    t.deepEqual(await read(isZipped ? gzipSync(bytes) : bytes, cuts), { lines })
  })
  await fc.assert(property, seeded)
})

test('invalid text is refused at its line, after the lines before it', async (t) => {
  const utf8 = (hex) => Buffer.concat([Buffer.from('"é"\n\n"'), Buffer.from(hex, 'hex')])
  const files = [
    ...['e9220a31', 'eda080220a', 'c080', 'f09f98', 'e282', 'c30a31'].map(utf8),
    encoders.le('"é"\n\n"\ud83d"\n1'),
    encoders.be('"é"\n\n"\ude00"'),
    encoders.le('"é"\n\n12').subarray(0, -1),
  ]
  const property = fc.asyncProperty(fc.constantFrom(...files), sizes, async (bytes, cuts) => {
    const { lines, error } = await read(bytes, cuts)
    t.deepEqual(lines, [{ number: 1, text: '"é"' }])
    t.regex(error.message, /line 3 of f: it is not valid UTF-/)
  })
  await fc.assert(property, seeded)
})

test('a line past the limit, UTF-32 and cut gzip are refused', async (t) => {
  t.regex((await read(Buffer.from('12345\n123456'), [2], 5)).error.message, /line 2 .* longer than 5/)
  t.regex((await read(Buffer.from('fffe000031000000', 'hex'))).error.message, /not UTF-8 or UTF-16/)
  t.regex((await read(gzipSync('1\n2\n').subarray(0, -3))).error.message, /gzip data is damaged/)
})

test("the scanner finds each member's own text", (t) => {
  const text = fc.oneof(
    fc.tuple(aValue, fc.nat(2)).map(([value, indent]) => JSON.stringify(value, null, indent)),
    fc.bigInt().map((digits) => `${digits}.10e+400`),
  )
  const name = fc.string({ unit: fc.constantFrom(...'a"\\{:,') })
  const property = fc.property(fc.array(fc.tuple(name, text)), fc.constantFrom('', ' ', '\t '), (members, gap) => {
    const parts = members.map(([key, value]) => ['', JSON.stringify(key), ':', value, ''].join(gap))
    t.deepEqual(membersOf(`{${parts.join()}${gap}}`), members)
  })
  fc.assert(property, seeded)
})
