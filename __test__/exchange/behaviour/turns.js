import { setImmediate } from 'node:timers/promises'
import { range } from '../../queue/workers.js'
import { manualServer } from '../receivers.js'

export default function turns(test) {
  test('servers take turns', async (t, { service, join }) => {
    for (const name of 'abc') await (await join()).service('work').serve(() => name)
    for (const known = new Set(); known.size < 3;) known.add(await service.request(0))
    let names = ''
    for (const number of range(9)) names += await service.request(number)
    t.is(names, names.slice(0, 3).repeat(3))
    t.is(new Set(names).size, 3)
  })

  test('a server runs as many calls as its prefetch, and the rest in order', async (t, { service }) => {
    const server = await manualServer(service, { prefetch: 3 })
    const responses = Promise.all(range(8).map((number) => service.request(number)))
    const running = await server.take(3)
    await service.ready()
    t.is(server.all.length, 3)
    for (const run of running) run.resolve()
    for (let left = 5; left > 0; left--) (await server.next()).resolve()
    await responses
    t.deepEqual(
      server.all.map(({ request }) => request),
      range(8),
    )
  })

  test('prefetch holds over several callers, and each call runs once', async (t, { join }) => {
    const seen = []
    let most = 0
    for (const messaging of [await join(), await join()]) {
      let running = 0
      async function handle(number) {
        seen.push(number)
        most = Math.max(most, ++running)
        await setImmediate()
        running--
        return number
      }
      await messaging.service('work').serve(handle, { prefetch: 2 })
    }
    const callers = [await join(), await join(), await join()].map((messaging) => messaging.service('work'))
    t.deepEqual(await Promise.all(range(300).map((number) => callers[number % 3].request(number))), range(300))
    t.deepEqual(
      seen.toSorted((a, b) => a - b),
      range(300),
    )
    t.true(most <= 2)
  })

  test('a caller that never rests does not starve another', async (t, { service, join }) => {
    await service.serve(() => setImmediate(), { prefetch: 1 })
    const state = { isServed: false }
    const greedy = range(4).map(async () => {
      while (!state.isServed) await service.request('greedy')
    })
    await t.notThrowsAsync((await join()).service('work').request('modest'))
    state.isServed = true
    await Promise.all(greedy)
  })

  test("a call passes a server that another caller's call has filled", async (t, { service, join }) => {
    const full = await manualServer(service, { prefetch: 1 })
    const held = service.request('held')
    const run = await full.next()
    await service.serve(() => 'free', { prefetch: 1 })
    const other = (await join()).service('work')
    t.deepEqual(await Promise.all(range(4).map((number) => other.request(number))), Array(4).fill('free'))
    run.resolve()
    await held
  })

  test('a call that waits at a full server moves to one that has room', async (t, { service, join }) => {
    const full = await manualServer(service, { prefetch: 1 })
    const held = service.request('held')
    const run = await full.next()
    const other = (await join()).service('work')
    await other.ready()
    const waiting = other.request('waiting')
    await other.ready()
    await service.serve(() => 'new')
    t.is(await waiting, 'new')
    run.resolve()
    await held
    t.is(full.all.length, 1)
  })
}
