import { aborted } from '../../queue/workers.js'
import { collect, failure, listen, mailbox, manualServer } from '../receivers.js'

function watch(exchange) {
  const states = mailbox()
  return { ...states, monitor: exchange.monitor(states.put) }
}

export default function restarts(test) {
  test('monitor says up at once, on every kind of exchange', async (t, { messaging, service, topic }) => {
    for (const exchange of [service, topic, messaging.queue('jobs')]) t.is(await watch(exchange).next(), 'up')
  })

  test('monitor says down, then up, and everything re-registers', async (t, { joinFromAfar, restart }) => {
    const [host, user] = [await joinFromAfar(), await joinFromAfar()]
    const [service, topic, queue] = [host.service('work'), host.topic('news'), host.queue('jobs')]
    await service.serve(() => 'served')
    queue.work(() => 'worked')
    const boxes = await Promise.all(
      [{}, { group: 'g' }, { durable: 'd' }].map((options) => listen(topic, '>', options)),
    )
    const watchers = [service, topic, queue, user.service('work')].map(watch)
    const closed = watch(topic)
    closed.monitor.close()
    const allSay = async (state) =>
      t.deepEqual(await Promise.all(watchers.map(({ next }) => next())), Array(4).fill(state))
    await allSay('up')
    t.is(await user.service('work').request(1), 'served')
    await restart(() => allSay('down'))
    await allSay('up')

    await user.service('work').ready()
    t.is(await user.service('work').request(1), 'served')
    t.is(await user.queue('jobs').run(1), 'worked')
    for (const number of [1, 2]) await user.topic('news').publish('a', number)
    for (const box of boxes) t.deepEqual(await box.take(2), [1, 2])
    t.deepEqual(closed.all, ['up'])
  })

  test('calls under way fail, and what begins in the gap holds afterwards', async (t, { joinFromAfar, restart }) => {
    const [host, user] = [await joinFromAfar(), await joinFromAfar()]
    const service = user.service('work')
    const server = await manualServer(host.service('work'))
    const pending = [service.request(1), collect(service.stream(1))].map(failure)
    const runs = await server.take(2)
    let ready, box
    await restart(async () => {
      for (const error of await Promise.all(pending)) t.is(error.code, 'UNAVAILABLE')
      for (const { call } of runs) t.is((await aborted(call)).code, 'UNAVAILABLE')
      await t.throwsAsync(service.request(1), { code: 'UNAVAILABLE' })
      box = await listen(host.topic('news'), '>')
      await host.service('late').serve(() => 'late')
      ready = user.service('late').ready()
    })
    await ready
    t.is(await user.service('late').request(1), 'late')
    await user.topic('news').publish('a', 1)
    t.is(await box.next(), 1)
    t.is(server.all.length, 2)
  })
}
