import test from 'ava'
import { open, RockeryError } from 'rockery'
import { temporaryDatabase } from '../support/folders.js'
import { coded } from './entries.js'

test('an unknown option is refused with the nearest known name', async (t) => {
  const db = await temporaryDatabase(t)
  await t.throwsAsync(open(db.path, { cachesize: 1 }), coded('INVALID_ARGUMENT', /'cacheSize'/))
  await t.throwsAsync(db.createCf('a', { prefix: 1 }), coded('INVALID_ARGUMENT', /'prefixLength'/))
  await t.throwsAsync(db.put('a', '', { fsync: true }), coded('INVALID_ARGUMENT', /'sync'/))
  t.throws(() => db.iterator({ reversed: true }), coded('INVALID_ARGUMENT', /'reverse'/))
})

test('a message names the thing and the way out', async (t) => {
  const db = await temporaryDatabase(t)
  t.throws(() => db.cf('users'), { instanceOf: RockeryError, message: /'users'.*createCf/ })
  t.throws(() => db.iterator({ limit: -1 }), { message: /limit.*0 or more.*-1/ })
  await db.close()
  t.true(t.throws(() => db.getSync('a')).message.includes(db.path))
})

test("a codec's own error is the cause", async (t) => {
  const cause = new Error('mine')
  const fail = () => {
    throw cause
  }
  const db = await temporaryDatabase(t, { values: { encode: fail, decode: fail } })
  await db.cf('default').put('a', '')
  t.is((await t.throwsAsync(db.put('a', 1), coded('INVALID_ARGUMENT'))).cause, cause)
  t.is((await t.throwsAsync(db.get('a'), coded('DECODE'))).cause, cause)
})
