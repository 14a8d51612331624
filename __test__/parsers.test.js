import test from 'ava'
import fc from 'fast-check'
import { fuzz } from '../fuzz/parsers.js'

test('every parser takes any bytes or refuses them with a code', async (t) => {
  const bytes = fc.oneof(
    fc.uint8Array({ maxLength: 80 }),
    fc.uint8Array({ max: 6, maxLength: 80, size: 'max' }),
    fc.json().map((text) => Buffer.from(text)),
  )
  const property = fc.asyncProperty(fc.nat(255), bytes, (choice, rest) => fuzz(Buffer.of(choice, ...rest)))
  await t.notThrowsAsync(fc.assert(property, { seed: 1, numRuns: 3000 }))
})
