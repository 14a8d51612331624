import assert from 'node:assert/strict'
import { json, open, openMessaging, utf8 } from 'rockery'

type Order = { id: string; email: string }
const sent: unknown[] = []

export const db = await open('./prelude')
const messaging = await openMessaging({ db })
export const invoices = await db.createCf('invoices', { keys: utf8, values: json<{ order: string }>() })
export const mail = messaging.queue<{ to: string }>('mail')
export const orders = messaging.queue<Order>('orders')
export const reports = messaging.queue('reports')
export const invoiceFor = (order: Order) => ({ order: order.id })
export const send = (data: { to: string }, _signal: AbortSignal) => void sent.push(data)

export async function verify() {
  assert.deepEqual(sent, [{ to: 'ada@example.com' }])
  await orders.run({ id: '1', email: 'bob@example.com' })
  assert.deepEqual(await invoices.get('1'), { order: '1' })
  assert.equal((await mail.counts()).ready, 1)
}
