import assert from 'node:assert/strict'
import { writeFileSync } from 'node:fs'
import { openMessaging } from 'rockery'

export { createReadStream } from 'node:fs'

writeFileSync('film.mp4', 'frames')
const seen: string[] = []

export const messaging = await openMessaging({ path: './prelude' })
export const files = messaging.service<string, Buffer>('files')
export const shop = messaging.service<string, string, string, string>('shop')
export const logs = messaging.topic<string>('logs')
export const output = { write: async (chunk: Buffer) => void seen.push(String(chunk)) }
export const file = { write: (line: string) => void seen.push(line) }
export const prompt = (question: string) => (seen.push(question), 'tall')
export const send = (mail: unknown) => void seen.push(JSON.stringify(mail))
export const lookUp = (timeZone: string, _signal: AbortSignal) => new Date().toLocaleString('en', { timeZone })

export async function verify() {
  for (const { queue } of await logs.durables()) await queue.idle()
  await messaging.queue('mail').idle()
  const expected = ['frames', 'What size?', 'web.error out of ferns\n', '{"to":"ada@example.com"}']
  assert.deepEqual(seen.toSorted(), expected.toSorted())
}
