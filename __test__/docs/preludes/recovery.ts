import assert from 'node:assert/strict'
import { rmSync } from 'node:fs'
import { check, open } from 'rockery'

const damaged = await open('./data')
await damaged.put('fern', 'green')
await damaged.close()
rmSync('./data/CURRENT')

export async function verify() {
  assert.ok((await check('./data')).ok)
}
