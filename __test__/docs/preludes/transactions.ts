import assert from 'node:assert/strict'
import { json, open, utf8 } from 'rockery'

export const db = await open('./data')
export const accounts = await db.createCf('accounts', { keys: utf8, values: json<number>() })

await db.createCf('users')
await accounts.put('ada', 30)

export async function verify() {
  assert.deepEqual(await accounts.multiGet(['ada', 'bob']), [20, 10])
}
