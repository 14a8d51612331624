import assert from 'node:assert/strict'
import { once } from 'node:events'
import { createServer, type IncomingMessage, type RequestListener } from 'node:http'
import type { AddressInfo } from 'node:net'
import { openMessaging } from 'rockery'

const server = createServer()

export type Request = IncomingMessage
export const messaging = await openMessaging({ path: './data' })
/** As much of Express as the page uses. */
export const app = { use: (_path: string, handler: RequestListener) => server.on('request', handler) }
export const isStaff = (request: Request) => request.headers.from === 'staff'
export const isAdmin = (request: Request) => request.headers.from === 'admin'

export async function verify() {
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`
  assert.equal((await fetch(url, { headers: { from: 'staff' } })).status, 200)
  assert.equal((await fetch(url)).status, 403)
}
