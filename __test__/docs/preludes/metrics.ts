import assert from 'node:assert/strict'
import { Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { openMessaging } from 'rockery'

export const messaging = await openMessaging({ path: './data' })

// The block keeps no name for its server, so catch it as it starts to listen.
const listen = Server.prototype.listen
const port = new Promise((resolve) => {
  Server.prototype.listen = function (this: Server, ...args: unknown[]) {
    this.once('listening', () => resolve((this.address() as AddressInfo).port))
    return Reflect.apply(listen, this, args)
  }
})

export async function verify() {
  assert.match(await (await fetch(`http://127.0.0.1:${await port}`)).text(), /^rockery_/m)
}
