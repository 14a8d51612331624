import test from 'ava'
import { int64, json, ordered, utf8 } from 'rockery'
import { openAt, temporaryDatabase } from '../support/folders.js'
import { coded, pairsOf } from './entries.js'

const operators = {
  add: { values: int64, operands: [2n ** 63n - 1n, 5n, -7n], result: 2n ** 63n - 3n },
  max: { values: utf8, operands: ['10', '9', ''], result: '9' },
  append: { values: utf8, operands: ['a', '', 'b'], result: 'ab' },
}

for (const [merge, { values, operands, result }] of Object.entries(operators)) {
  test(`${merge} gives one result in a transaction, in memory and on disk`, async (t) => {
    const db = await temporaryDatabase(t, { keys: utf8, values, merge })
    const keys = ['deleted', 'missing', 'plain', 'staged', 'stored']
    async function check(reader) {
      t.deepEqual(
        await pairsOf(reader.iterator()),
        keys.map((key) => [key, result]),
      )
      for (const key of keys) t.deepEqual([await reader.get(key), ...reader.multiGetSync([key])], [result, result])
    }
    await Promise.all([db.put('deleted', result), db.put('stored', operands[0])])
    for (const operand of operands) db.mergeSync('plain', operand)
    await db.tx(async (tx) => {
      tx.delete('deleted')
      tx.put('staged', operands[0])
      for (const operand of operands) for (const key of ['deleted', 'missing']) tx.merge(key, operand)
      for (const operand of operands.slice(1)) for (const key of ['staged', 'stored']) tx.merge(key, operand)
      await check(tx)
    })
    await check(db)
    await db.close()
    await check(await openAt(t, db.path, { keys: utf8, values }))
  })
}

test('a counter refuses a value that is not 8 bytes', async (t) => {
  const db = await temporaryDatabase(t, { merge: 'add' })
  await t.throwsAsync(db.merge('n', '1'), coded('INVALID_ARGUMENT', /int64/))
  await t.throwsAsync(db.put('n', '123456789'), coded('INVALID_ARGUMENT', /int64/))
  t.false(db.hasSync('n'))
})

test('a family without an operator refuses a merge, and stays writable', async (t) => {
  const db = await temporaryDatabase(t)
  await t.throwsAsync(db.merge('a', '1'), coded('INVALID_ARGUMENT'))
  await t.throwsAsync(
    db.tx((tx) => tx.merge('a', '1')),
    coded('INVALID_ARGUMENT'),
  )
  await t.notThrowsAsync(db.put('a', '1'))
})

test('an operator is refused with a codec whose values it would get wrong', async (t) => {
  const db = await temporaryDatabase(t)
  await t.throwsAsync(db.createCf('a', { merge: 'max', values: int64 }), {
    code: 'INVALID_ARGUMENT',
    message: /ordered/,
  })
  await t.throwsAsync(temporaryDatabase(t, { merge: 'add', values: json() }), {
    code: 'INVALID_ARGUMENT',
    message: /int64/,
  })
  t.deepEqual(db.cfNames, ['default'])
  const highest = await db.createCf('a', { merge: 'max', values: ordered })
  await Promise.all([255, 256, -300, 3].map((number) => highest.merge('k', number)))
  t.is(await highest.get('k'), 256)
})
