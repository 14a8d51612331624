// Whole programs, as the documentation shows them. They are compiled and never run.
import type { AbstractLevel } from 'abstract-level'
import { json, open, openMessaging, utf8 } from 'rockery'
import { RockeryLevel } from 'rockery/level'
import { exact } from './exact.js'

type Order = { id: string; email: string }
type Mail = { to: string }
declare const order: Order
declare function send(mail: Mail): Promise<void>

const db = await open('./data')
const orders = await db.createCf('orders', { keys: utf8, values: json<Order>() })
const messaging = await openMessaging({ db })
const mail = messaging.queue<Mail>('mail')

await db.tx(async (tx) => {
  tx.cf(orders).put(order.id, order)
  await mail.add({ to: order.email }, { tx })
})
mail.work(async (task) => send(task.data), { prefetch: 10 })

await using typed = await open('./typed', { keys: utf8, values: json<Order>() })
await openMessaging({ db: typed })
await typed.tx((tx) => mail.add({ to: order.email }, { tx }))

const level = new RockeryLevel<string, Order>('./level', { valueEncoding: 'json', rockery: { compression: 'zstd' } })
exact<Order | undefined>()(level.getSync('a'))
level satisfies AbstractLevel<string | Buffer | Uint8Array, string, Order>
// @ts-expect-error: not an order
await level.put('a', 1)
