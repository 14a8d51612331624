import { getEventListeners } from 'node:events'
import { aborted, range } from '../../queue/workers.js'
import { failure, manualServer, oddThrows, raise } from '../receivers.js'

export default function requests(test) {
  test('each of many requests runs once and gets its own response', async (t, { service, join }) => {
    let runs = 0
    await (await join()).service('work').serve((number) => (runs++, -number - 1))
    const responses = await Promise.all(range(2000).map((number) => service.request(number)))
    t.deepEqual(
      responses,
      range(2000).map((number) => -number - 1),
    )
    t.is(runs, 2000)
  })

  test('with no server a request fails, without waiting for its time-out', async (t, { service, messaging }) => {
    await messaging.service('other').serve(() => 'other')
    await t.throwsAsync(service.request(1, { timeout: Infinity }), { code: 'UNAVAILABLE', message: /work/ })
    const server = await service.serve(() => 'here')
    t.is(await service.request(1), 'here')
    await server.close()
    await t.throwsAsync(service.request(1, { timeout: Infinity }), { code: 'UNAVAILABLE' })
  })

  test('a loop that retries a failing request lets a server start', async (t, { service }) => {
    setTimeout(() => service.serve(() => 'here'), 1)
    while ((await failure(service.request(1))).code === 'UNAVAILABLE');
    t.is(await service.request(1), 'here')
  })

  test("a handler's error arrives with its name, message and code, and without its stack", async (t, { service }) => {
    await service.serve(() => raise(Object.assign(new RangeError('too far ☃'), { code: 'E_FAR' })))
    const { cause } = await t.throwsAsync(service.request(1), { code: 'REMOTE', message: /too far ☃/ })
    t.deepEqual([cause.name, cause.message, cause.code], ['RangeError', 'too far ☃', 'E_FAR'])
    t.false(cause.stack.includes(import.meta.url))
  })

  test('whatever a handler throws is REMOTE, and frees its slot', async (t, { service }) => {
    await service.serve((index) => raise(oddThrows()[index]), { prefetch: 1 })
    for (const index of oddThrows().keys()) await t.throwsAsync(service.request(index), { code: 'REMOTE' })
  })

  test("a time-out reaches the handler's signal and frees its slot", async (t, { service }) => {
    const server = await manualServer(service, { prefetch: 1 })
    // A call that runs out of time before its handler starts never runs. The answer to `ready` comes after either.
    for (let timeout = 20; server.all.length === 0; timeout *= 2) {
      await t.throwsAsync(service.request('slow', { timeout }), { code: 'TIMEOUT' })
      await service.ready()
    }
    const slow = await server.next()
    t.is((await aborted(slow.call)).code, 'TIMEOUT')
    const response = service.request('next')
    const next = await server.next()
    slow.resolve('late')
    next.resolve('own')
    t.is(await response, 'own')
  })

  test("cancelling rejects with the reason and reaches the handler's signal", async (t, { service }) => {
    const server = await manualServer(service)
    const controller = new AbortController()
    const response = failure(service.request(1, { signal: controller.signal }))
    const { call } = await server.next()
    t.false(call.signal.aborted)
    controller.abort('enough')
    t.is(await response, 'enough')
    t.is((await aborted(call)).code, 'CANCELLED')
  })

  test('a request that ends before its turn never runs', async (t, { service }) => {
    const server = await manualServer(service, { prefetch: 1 })
    const first = service.request('first')
    const run = await server.next()
    t.is(await failure(service.request('aborted', { signal: AbortSignal.abort('no') })), 'no')
    await t.throwsAsync(service.request('timed out', { timeout: 1 }), { code: 'TIMEOUT' })
    const last = service.request('last')
    run.resolve()
    ;(await server.next()).resolve()
    await Promise.all([first, last])
    t.deepEqual(
      server.all.map(({ request }) => request),
      ['first', 'last'],
    )
  })

  test('calls leave no listener on their signal', async (t, { service }) => {
    const { signal } = new AbortController()
    await failure(service.request(1, { signal }))
    await service.serve(() => 1)
    await service.ready({ signal })
    await service.request(1, { signal })
    for await (const chunk of service.stream(1, { signal })) t.is(chunk, 1)
    t.deepEqual(getEventListeners(signal, 'abort'), [])
  })

  test('a handler can call its own service', async (t, { service }) => {
    await service.serve(async (number) => (number === 0 ? 1 : number * (await service.request(number - 1))))
    t.is(await service.request(5), 120)
  })

  test('ready waits for a server, a time-out or its signal', async (t, { service, join }) => {
    const ready = service.ready({ timeout: Infinity })
    await t.throwsAsync(service.ready({ timeout: 5 }), { code: 'TIMEOUT' })
    const controller = new AbortController()
    const abandoned = failure(service.ready({ signal: controller.signal }))
    controller.abort('enough')
    t.is(await abandoned, 'enough')
    const server = await (await join()).service('work').serve(() => 'here')
    await ready
    t.is(await service.request(1), 'here')
    await service.ready()
    await server.close()
    await t.throwsAsync(service.ready({ timeout: 5 }), { code: 'TIMEOUT' })
  })
}
