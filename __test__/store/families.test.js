import { existsSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { int64, json, listCf, open, utf8 } from 'rockery'
import { openAt, temporaryDatabase, temporaryFolder } from '../support/folders.js'
import { coded, numbered, pairsOf } from './entries.js'

test('families keep the same key apart, and are listed with default first', async (t) => {
  const db = await temporaryDatabase(t, { values: utf8, families: { b: {} } })
  const a = await db.createCf('a', { values: utf8 })
  await Promise.all([db.put('key', 'default'), a.put('key', 'a')])
  t.deepEqual([db.getSync('key'), a.getSync('key'), db.cf('b').getSync('key')], ['default', 'a', undefined])
  t.deepEqual(db.cfNames, ['default', 'b', 'a'])
  t.deepEqual(await listCf(db.path), db.cfNames)
  await db.close()
  t.deepEqual(await listCf(db.path), ['default', 'b', 'a'])
})

test('codecs belong to the object, and a name stands for bytes', async (t) => {
  const db = await temporaryDatabase(t, { values: json() })
  await (await db.createCf('users', { values: json() })).put('a', [1])
  t.deepEqual(db.cf('users').getSync('a'), Buffer.from('[1]'))
  t.is(db.cf('users', { values: utf8 }).getSync('a'), '[1]')
  t.deepEqual(db.snapshot().cf('users').getSync('a'), Buffer.from('[1]'))
})

test('open refuses codecs among its families, says where they belong, and creates nothing', async (t) => {
  const path = join(temporaryFolder(t), 'db')
  for (const users of [{ keys: utf8 }, { values: json(), compression: 'zstd' }]) {
    await t.throwsAsync(open(path, { families: { users } }), coded('INVALID_ARGUMENT', /db\.cf\('users', .*createCf/))
  }
  t.false(existsSync(path))
})

test('createCf gives the existing family, unless its bytes would change their meaning', async (t) => {
  const db = await temporaryDatabase(t)
  const [first] = await Promise.all([db.createCf('a'), db.createCf('a')])
  await first.put('key', 'value')
  t.true((await db.createCf('a', { compression: 'zstd', prefixLength: 2 })).hasSync('key'))
  await t.throwsAsync(db.createCf('a', { ttl: 1000 }), coded('EXISTS'))
  await db.createCf('counts', { merge: 'add' })
  await t.throwsAsync(db.createCf('counts', { merge: 'max' }), coded('EXISTS'))
})

test('a family reopened with no options keeps its prefixLength, merge and ttl', async (t) => {
  const families = { prefixed: { prefixLength: 2 }, counts: { merge: 'add' }, log: { merge: 'append' } }
  const first = await temporaryDatabase(t, { families: { ...families, expiring: { ttl: 3_600_000 } } })
  const write = (db) => [
    db.cf('counts', { values: int64 }).merge('abc', 2n),
    db.cf('log').merge('abc', 'x'),
    db.cf('prefixed').put('abc', 'p'),
    db.cf('expiring').put('abc', 'e', { ttl: Infinity }),
  ]
  await Promise.all(write(first))
  await first.close()
  const db = await openAt(t, first.path)
  await Promise.all(write(db))
  t.is(db.cf('counts', { values: int64 }).getSync('abc'), 4n)
  for (const [name, value] of Object.entries({ log: 'xx', prefixed: 'p', expiring: 'e' })) {
    t.deepEqual(await pairsOf(db.cf(name, { keys: utf8, values: utf8 }).prefixIterator('ab')), [['abc', value]])
  }
})

test('default and missing families cannot be dropped', async (t) => {
  const db = await temporaryDatabase(t, { families: { a: {} } })
  await t.throwsAsync(db.dropCf('default'), coded('INVALID_ARGUMENT'))
  await db.dropCf('a')
  await t.throwsAsync(db.dropCf('a'), coded('UNKNOWN_CF'))
  t.throws(() => db.cf('a'), coded('UNKNOWN_CF'))
  await db.put('key', 'value')
  t.true(db.hasSync('key'))
})

test('a family made again under a dropped name is empty, and the old object stays dead', async (t) => {
  const db = await temporaryDatabase(t)
  const old = await db.createCf('a')
  await old.put('key', 'value')
  for (let read = 0; read < 3; read++) old.getSync('key')
  await db.dropCf('a')
  t.false((await db.createCf('a')).hasSync('key'))
  await t.throwsAsync(old.put('key', 'value'), coded('UNKNOWN_CF'))
  await t.throwsAsync(old.get('key'), coded('UNKNOWN_CF'))
})

test('batches that race a drop are stored whole or not at all, and other writes succeed', async (t) => {
  const db = await temporaryDatabase(t)
  const doomed = await db.createCf('doomed')
  let dropped
  for (const [index, key] of numbered(50).entries()) {
    if (index === 10) dropped = db.dropCf('doomed')
    if (index === 40) await dropped
    const batch = db.tx([undefined, doomed].map((cf) => ({ type: 'put', key, value: '', cf })))
    const [code] = await Promise.all([batch.then(() => 'stored').catch((error) => error.code), db.put(`+${key}`, '')])
    t.is(code, db.hasSync(key) ? 'stored' : 'UNKNOWN_CF')
    if (index < 10 || index >= 40) t.is(code === 'stored', index < 10)
  }
})

test('a family of another database is refused', async (t) => {
  const [db, other] = await Promise.all([temporaryDatabase(t), temporaryDatabase(t)])
  await t.throwsAsync(db.tx([{ type: 'put', key: 'a', value: '', cf: other }]), coded('INVALID_ARGUMENT'))
  t.throws(() => db.snapshot().cf(other), coded('INVALID_ARGUMENT'))
})
