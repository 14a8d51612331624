import assert from 'node:assert/strict'
import { open, utf8 } from 'rockery'

const source = await open('./old')
await source.put('fern', 'green')
await source.close()

export async function verify() {
  const copy = await open('./new', { values: utf8 })
  assert.equal(await copy.get('fern'), 'green')
}
