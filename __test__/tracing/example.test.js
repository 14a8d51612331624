import { EventEmitter } from 'node:events'
import { setImmediate } from 'node:timers/promises'
import { context, ROOT_CONTEXT } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import test from 'ava'
import { contextManager, instrument } from '../../examples/tracing/instrument.js'
import { temporaryFolder } from '../support/folders.js'
import { startNode } from '../support/processes.js'

test('the example prints one trace, from the request to both attempts of its task', async (t) => {
  const { code, stdout, stderr } = await startNode(t, ['examples/tracing/main.js', temporaryFolder(t)]).ended
  t.deepEqual({ code, stderr }, { code: 0, stderr: '' })
  const [title, ...tree] = stdout
    .replaceAll(/ \([\d.]+ ms\)/g, '')
    .trimEnd()
    .split('\n')
  t.regex(title, /^trace [\da-f]{32}$/)
  t.deepEqual(tree, [
    'request orders',
    '  serve orders',
    '    add mail',
    '      process mail: The mail server is busy.',
    '      process mail',
    '        send the receipt',
  ])
})

test('instrument refuses to start under another context manager', (t) => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager())
  t.throws(instrument, { message: /Register the contextManager/ })
  context.disable()
})

test("the example's context manager does what the SDK's does", async (t) => {
  const given = ROOT_CONTEXT.setValue(Symbol('key'), 1)
  for (const manager of [new AsyncLocalStorageContextManager(), contextManager]) {
    async function report(argument) {
      await setImmediate()
      return [manager.active() === given, this, argument]
    }
    t.deepEqual(await manager.with(given, report, 'self', 1), [true, 'self', 1])
    manager
      .bind(given, new EventEmitter())
      .on('event', () => t.is(manager.active(), given))
      .emit('event')
    const token = manager.attach(given)
    t.is(manager.active(), given)
    token.dispose()
    t.is(manager.active(), ROOT_CONTEXT)
  }
})
