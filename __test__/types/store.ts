// Codecs decide the types of keys and values. This is compiled and never run.
import { binary, int64, json, msgpack, open, ordered, utf8 } from 'rockery'
import type {
  Codec,
  Cursor,
  Database,
  Entry,
  Family,
  Operation,
  OrderedKey,
  Reader,
  Snapshot,
  Transaction,
} from 'rockery'
import { exact } from './exact.js'

type User = { name: string; role: 'admin' | 'guest' }
type EventKey = [user: string, time: number]
declare const ada: User

const raw = await open('raw')
const db = await open('db', { keys: utf8, values: json<number>(), families: { a: { merge: 'add' } } })
// @ts-expect-error: codecs go to cf
await open('db', { families: { a: { values: int64, merge: 'add' } } })
const users = await db.createCf('users', { keys: utf8, values: msgpack<User>() })
const counts = db.cf('counts', { values: int64 })
const events = db.cf('events', { keys: ordered as Codec<EventKey>, values: utf8 })

// Families
exact<Database>()(raw)
exact<Database<string, number>>()(db)
exact<Family<string, User>>()(users)
exact<Family<Buffer, bigint>>()(counts)
exact<Family>()(db.cf('bytes'))
exact<Family>()(db.cf('bytes', { keys: binary, values: binary }))
exact<Family<Buffer, unknown>>()(db.cf('loose', { values: json() }))
exact<(User | undefined)[]>()(await users.multiGet(['ada']))
await raw.put('text', new Uint8Array(1))
await users.put('bob', { name: 'Bob', role: 'guest' })
// @ts-expect-error: not a role
await users.put('bob', { name: 'Bob', role: 'king' })
// @ts-expect-error: bytes are no utf8 key
await users.get(Buffer.from('ada'))
// @ts-expect-error: a number is no bigint
await counts.merge('visits', 1)
// @ts-expect-error: a number is not bytes
await raw.put('a', 1)
// @ts-expect-error: json is not called
db.cf('users', { values: json })
// @ts-expect-error: misspelt
await open('db', { createIfMising: true })
// @ts-expect-error: types without the codecs that make them true
db.cf<string, User>('users')
// @ts-expect-error: the same, by inference
export const unfounded: Family<string, User> = db.cf('users')
// @ts-expect-error: the same, for a database
export const unfoundedDb: Database<string, User> = await open('db')

// Custom codecs
const dates = db.cf('dates', {
  keys: { encode: (key: number) => String(key), decode: (bytes) => Number(bytes.toString()) },
  values: { decode: (bytes) => new Date(bytes.toString()), encode: (date) => date.toISOString() },
})
exact<Family<number, Date>>()(dates)
exact<Family<Buffer, Date>>()(
  db.cf('dates', { values: { encode: (date) => date.toISOString(), decode: (bytes: Buffer) => new Date(`${bytes}`) } }),
)
// @ts-expect-error: encode gives neither bytes nor text
db.cf('bad', { values: { encode: (value: number) => value, decode: () => 1 } })
// @ts-expect-error: it does not take what it gives
db.cf('bad', { values: { encode: (value: string) => value, decode: () => 1 } })

// Cursors
declare const withValues: boolean
for (const entry of users.iterator({ gte: 'a' })) exact<Entry<string, User>>()(entry)
exact<Cursor<string, User>>()(users.iterator({ values: true }))
exact<Cursor<string, undefined>>()(users.iterator({ values: false }))
exact<Cursor<string, undefined>>()(users.prefixIterator('a', { values: false }))
exact<Cursor<string, User | undefined>>()(users.iterator({ values: withValues }))
// @ts-expect-error: a bound is a key
users.iterator({ lt: 1 })

// Tuple keys
exact<Family<OrderedKey, Buffer>>()(db.cf('any', { keys: ordered }))
exact<Entry<EventKey, string>[]>()(await events.prefixIterator(['ada'], { lt: ['ada', 5] }).toArray())
events.iterator({ gte: ['ada'] }).seek(['bob'])
await events.deleteRange(['ada'], ['bob'])
// @ts-expect-error: half a key
await events.put(['ada'], 'login')
// @ts-expect-error: the parts are swapped
await events.get([1, 'ada'])
// @ts-expect-error: no key starts with a number
events.prefixIterator([1])

// Snapshots and transactions
using snapshot = db.snapshot()
exact<number | undefined>()(snapshot.getSync('a'))
exact<Reader<string, User>>()(snapshot.cf(users))
exact<Reader>()(snapshot.cf('users'))
exact<User | undefined>()(await db.tx((tx) => tx.cf(users).get('ada')))
exact<number | undefined>()(db.txSync((tx) => tx.getSync('a')))
db.txSync((tx) => tx.put('a', 1))
// @ts-expect-error: a snapshot only reads
snapshot.put('a', 1)
// @ts-expect-error: not a user
await db.tx((tx) => tx.cf(users).put('ada', 1))
// @ts-expect-error: txSync cannot wait
db.txSync(async () => {})

// Lists of operations
const count = await db.tx([
  { type: 'put', key: 'a', value: 1 },
  { type: 'put', key: 'ada', value: { name: 'Ada', role: 'admin' }, cf: users },
  { type: 'put', key: ['ada', 1], value: 'login', cf: events },
  { type: 'merge', key: 'visits', value: 1n, cf: counts },
  { type: 'delete', key: Buffer.of(1), cf: 'bytes' },
  { type: 'deleteRange', from: 'a', to: 'b' },
])
exact<number>()(count)
await db.tx([{ type: 'put', key: 'a', value: 1, cf: db }])
const home: Operation<string, number>[] = [{ type: 'put', key: 'a', value: 1 }]
const bytes: Operation[] = [{ type: 'delete', key: 'a', cf: 'bytes' }]
const ofUsers: Operation<string, number, typeof users>[] = [{ type: 'put', key: 'ada', value: ada, cf: users }]
const mixed: Operation<string, number, typeof users | typeof counts>[] = [...ofUsers]
mixed.push({ type: 'merge', key: 'visits', value: 1n, cf: counts }, { type: 'put', key: 'a', value: 1 })
await db.tx([])
await db.tx(home)
await raw.tx(bytes)
await db.tx(ofUsers)
await db.tx(mixed)
await db.tx([...home, ...ofUsers, { type: 'delete', key: 'a', cf: counts }])
await db.tx(['a'].map((key) => ({ type: 'put', key, value: 1 })))
await db.tx([ada].map((value) => ({ type: 'put', key: value.name, value, cf: users })))
await db.tx(
  [ada].flatMap((value) => [
    { type: 'put', key: value.name, value, cf: users },
    { type: 'merge', key: 'users', value: 1n, cf: counts },
  ]),
)
db.txSync([{ type: 'put', key: 'ada', value: ada, cf: users }])
for await (const { operations } of db.changes()) await db.tx(operations)
for await (const { operations } of raw.changes()) await raw.tx(operations)
// @ts-expect-error: the default family's value, in another
await db.tx([{ type: 'put', key: 'a', value: 1, cf: users }])
// @ts-expect-error: another's value, in the default family
await db.tx([{ type: 'put', key: 'a', value: ada }])
// @ts-expect-error: a name stands for bytes
await db.tx([{ type: 'put', key: 'a', value: ada, cf: 'users' }])
// @ts-expect-error: a put without a value
await db.tx([{ type: 'put', key: 'a' }])
// @ts-expect-error: not a type
await db.tx([{ type: 'del', key: 'a' }])
// @ts-expect-error: not a user
await db.tx(['a'].map((key) => ({ type: 'put' as const, key, value: 1, cf: users })))
// @ts-expect-error: a database of other codecs
for await (const { operations } of db.changes()) await raw.tx(operations)

// Ingest
await users.ingest(new Map([['ada', ada]]))
await users.ingest(users.iterator())
await users.ingest([{ key: 'ada', value: ada }, ['bob', ada]])
await users.ingest([ada].map((user) => [user.name, user]))
// @ts-expect-error: keys alone
await users.ingest(users.iterator({ values: false }))

// Generic code
async function copy<K, V>(owner: Database<unknown, unknown>, from: Reader<K, V>, to: Family<K, V>, key: K) {
  for await (const entry of from.iterator({ gte: key })) await to.put(entry.key, entry.value)
  await to.ingest(from.prefixIterator(key))
  await owner.tx((tx) => tx.cf(to).delete(key))
  await owner.tx([{ type: 'delete', key, cf: to }])
  return from.get(key)
}
export async function store<K, V>(owner: Database<K, V>, key: K, value: V) {
  await owner.tx([{ type: 'put', key, value }])
}
exact<User | undefined>()(await copy(db, snapshot.cf(users), users, 'a'))
export const databases: Database<unknown, unknown>[] = [raw, db]
export const families: Family<unknown, unknown>[] = [raw, db, users, counts, events]
export const snapshots: Snapshot<unknown, unknown>[] = [snapshot, raw.snapshot()]
db.txSync((tx): Transaction<unknown, unknown>[] => [tx, tx.cf(events), tx.cf('bytes')])
// @ts-expect-error: other codecs
export const other: Family<string, number> = users
