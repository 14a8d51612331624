import { EventEmitter, on } from 'node:events'
import { createReadStream } from 'node:fs'
import { join as joinPath } from 'node:path'
import { PassThrough } from 'node:stream'
import { aborted, deferred, range, until } from '../../queue/workers.js'
import { temporaryFolder } from '../../support/folders.js'
import { collect, failure, never } from '../receivers.js'

async function* count(length) {
  yield* range(length)
}

/** Serves chunks of `size` bytes without end. */
async function endless(service, size) {
  const source = { made: 0, closed: deferred() }
  await service.serve(async function* (_, call) {
    try {
      for (;;) yield (source.made++, Buffer.alloc(size))
    } finally {
      source.closed.resolve(call.signal.reason)
    }
  })
  return source
}

export default function streams(test) {
  test('chunks come in order, each stream to its own caller', async (t, { service, join }) => {
    await service.serve(count)
    const other = (await join()).service('work')
    const streamed = [service.stream(500), other.stream(300), service.stream(1), other.stream(0)]
    t.deepEqual(await Promise.all(streamed.map((chunks) => collect(chunks))), [500, 300, 1, 0].map(range))
  })

  test('empty chunks do not end a stream', async (t, { service }) => {
    const chunks = [undefined, null, 0, '', false, Buffer.alloc(0), 'last']
    await service.serve(async function* () {
      yield* chunks
    })
    t.deepEqual(await collect(service.stream()), chunks)
  })

  test('an error comes after the chunks before it', async (t, { service }) => {
    await service.serve(async function* () {
      yield* range(3)
      throw Object.assign(new Error('torn'), { code: 'E_TORN' })
    })
    const chunks = []
    const { cause } = await t.throwsAsync(collect(service.stream(), chunks), { code: 'REMOTE' })
    t.deepEqual([chunks, cause.code], [range(3), 'E_TORN'])
  })

  test('small chunks wait for their reader, and leaving closes the generator', async (t, { service }) => {
    const source = await endless(service, 1)
    let taken = 0
    let lead = 0
    for await (const chunk of service.stream()) {
      await service.ready()
      taken += chunk.length
      lead = Math.max(lead, source.made - taken)
      if (taken === 100) break
    }
    t.true(lead <= 32, `${lead} chunks ahead`)
    t.is((await source.closed.promise).code, 'CANCELLED')
  })

  test('a long stream to a slow reader takes flat memory', async (t, { service, spawn }) => {
    const source = await endless(service, 1 << 20)
    const reader = spawn(async (messaging) => {
      let taken = 0
      let most = 0
      for await (const chunk of messaging.service('work').stream()) {
        await new Promise((resolve) => setTimeout(resolve, 1))
        taken += chunk.length >> 20
        if (taken % 32 > 0) continue
        for (const collectGarbage of [globalThis.gc, globalThis.gc]) collectGarbage()
        most = Math.max(most, process.memoryUsage().arrayBuffers)
        if (taken === 128) break
      }
      console.log(most)
    })
    const most = Number(await reader.line())
    await source.closed.promise
    t.true(most < 32 << 20, `${most} bytes held`)
    t.true(source.made <= 128 + 2, `${source.made} chunks made`)
  })

  test('the time-out is for one chunk, and does not run while the reader rests', async (t, { service }) => {
    const calls = new Map()
    await service.serve(async function* (request, call) {
      calls.set(request, call)
      yield* range(2)
      await never()
    })
    // A slow machine needs a longer time-out for the first chunk.
    let [timeout, chunks, first] = [50]
    do {
      timeout *= 2
      chunks = service.stream(timeout, { timeout })
      first = await chunks.next().catch((error) => void t.is(error.code, 'TIMEOUT'))
    } while (!first)
    t.is(first.value, 0)
    await t.throwsAsync(collect(service.stream('other', { timeout: timeout + 50 })), { code: 'TIMEOUT' })
    await service.ready()
    t.false(calls.get(timeout).signal.aborted)
    t.is((await chunks.next()).value, 1)
    await t.throwsAsync(chunks.next(), { code: 'TIMEOUT' })
    t.is((await aborted(calls.get(timeout))).code, 'TIMEOUT')
  })

  test('a signal ends a stream at once, whatever has arrived', async (t, { service }) => {
    const source = await endless(service, 1)
    const controller = new AbortController()
    const chunks = service.stream(1, { signal: controller.signal })
    await chunks.next()
    controller.abort('enough')
    t.is(await failure(chunks.next()), 'enough')
    await source.closed.promise
  })

  test('leaving closes a source that is waiting for its next chunk', async (t, { service }) => {
    const readable = new PassThrough()
    const emitter = new EventEmitter()
    await service.serve((kind) => {
      if (kind === 'readable') return readable.write('first') && readable
      const events = on(emitter, 'tick')
      emitter.emit('tick')
      return events
    })
    for (const kind of ['readable', 'events']) {
      const chunks = service.stream(kind)
      t.false((await chunks.next()).done)
      await chunks.return()
    }
    await until(() => readable.destroyed && emitter.listenerCount('tick') === 0)
  })

  test('a request to a handler of chunks fails, and closes their source', async (t, { service }) => {
    const closed = deferred()
    await service.serve((path) => createReadStream(path).on('close', closed.resolve))
    const missing = joinPath(temporaryFolder(t), 'missing')
    await t.throwsAsync(service.request(missing), { code: 'REMOTE', message: /stream/ })
    await closed.promise
    t.is((await failure(collect(service.stream(missing)))).cause.code, 'ENOENT')
  })

  test('one service answers plainly, in chunks and after a question', async (t, { service }) => {
    await service.serve(async (kind, call) => (kind === 'plain' ? 'one' : count(await call.ask('how many?'))))
    t.is(await service.request('plain'), 'one')
    t.deepEqual(await collect(service.stream('plain')), ['one'])
    t.deepEqual(await collect(service.stream('chunks', { answer: () => 3 })), range(3))
  })
}
