import { aborted, range } from '../../queue/workers.js'
import { collect, failure, manualServer, never } from '../receivers.js'

export default function closing(test) {
  test('a closing server ends its running call, and waiting ones go elsewhere', async (t, { service, join }) => {
    const server = await manualServer((await join()).service('work'), { prefetch: 1 })
    const running = service.request('running', { answer: () => 'still here' })
    const { call, resolve } = await server.next()
    const waiting = [service.request('at the caller'), (await join()).service('work').request('at the server')]
    await service.serve(() => 'other')
    let isClosed = false
    const closed = server.close().then(() => (isClosed = true))
    t.deepEqual(await Promise.all(waiting), ['other', 'other'])
    t.false(isClosed)
    resolve(await call.ask('there?'))
    t.is(await running, 'still here')
    await closed
    await server.close()
    t.false(call.signal.aborted)
  })

  test('a close that runs out of time aborts the handler and fails the call', async (t, { service }) => {
    const server = await manualServer(service)
    const response = failure(service.request(1))
    const { call } = await server.next()
    await Promise.all([server.close(), server.close({ timeout: 0 })])
    t.is((await aborted(call)).code, 'CLOSED')
    t.is((await response).code, 'UNAVAILABLE')
  })

  test('replacing servers under load loses and doubles no call', async (t, { service, join }) => {
    const host = (await join()).service('work')
    const seen = []
    const serve = () => host.serve((number) => void seen.push(number), { prefetch: 4 })
    let server = await serve()
    const load = { sent: 0, isOn: true }
    const callers = range(8).map(async () => {
      while (load.isOn) await service.request(load.sent++)
    })
    for (let left = 30; left > 0; left--) {
      const old = server
      server = await serve()
      await old.close()
      await new Promise(setImmediate)
    }
    load.isOn = false
    await Promise.all(callers)
    t.deepEqual(
      seen.toSorted((a, b) => a - b),
      range(load.sent),
    )
  })

  test('closing a messaging lets its servers answer first', async (t, { service, join }) => {
    const host = await join()
    const server = await manualServer(host.service('work'))
    const response = service.request(1)
    const { resolve } = await server.next()
    const closed = host.close()
    resolve('last word')
    t.is(await response, 'last word')
    await closed
  })

  test('closing a messaging ends its calls and waits, and refuses more', async (t, { service, join }) => {
    const server = await manualServer(service)
    const other = await join()
    const [calls, topic] = [other.service('work'), other.topic('news')]
    const pending = [calls.request(1), collect(calls.stream(1)), other.service('absent').ready()].map(failure)
    const runs = await server.take(2)
    await other.close()
    for (const error of await Promise.all(pending)) t.is(error.code, 'CLOSED')
    await Promise.all(runs.map(({ call }) => aborted(call)))
    const late = [
      calls.request(1),
      collect(calls.stream(1)),
      calls.ready(),
      calls.serve(never),
      topic.publish('a', 1),
      topic.subscribe('a', never),
      topic.subscribe('a', never, { durable: 'd' }),
      topic.durables(),
      topic.dropDurable('d'),
    ]
    for (const error of await Promise.all(late.map(failure))) t.is(error.code, 'CLOSED')
    for (const use of [() => other.service('a'), () => other.topic('a'), () => topic.monitor(never)])
      t.throws(use, { code: 'CLOSED' })
  })
}
