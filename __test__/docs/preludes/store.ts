import assert from 'node:assert/strict'
import { open } from 'rockery'

const stop = new AbortController()

export const db = await open('./prelude')
export const replica = await open('./replica')
export const signal = stop.signal
export const save = async (_sequence: number) => stop.abort()

await db.put('fern', 'green')

export async function verify() {
  assert.equal(String(await replica.get('fern')), 'green')
}
