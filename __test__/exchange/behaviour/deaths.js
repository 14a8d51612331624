import { aborted, manualWorker } from '../../queue/workers.js'
import { collect, failure, listen, manualServer } from '../receivers.js'

export default function deaths(test) {
  test('of three workers one dies, one acks and one nacks, and every task completes', async (t, {
    messaging,
    spawn,
    join,
  }) => {
    const queue = messaging.queue('jobs', { backoff: { initial: 0 } })
    const doomed = spawn((own) => own.queue('jobs').work(({ data }) => new Promise(() => console.log(data))))
    await queue.add('first')
    t.is(await doomed.line(), 'first')
    const acker = manualWorker((await join()).queue('jobs'))
    await queue.add('second')
    const second = await acker.next()
    const nacker = manualWorker((await join()).queue('jobs'))
    await queue.add('third')
    const third = await nacker.next()
    await second.task.ack()
    second.resolve()
    await doomed.kill()
    const first = await acker.next()
    const left = nacker.close()
    third.reject(new Error('no'))
    await left
    first.resolve()
    const retried = await acker.next()
    retried.resolve()
    await queue.idle()
    t.deepEqual(
      [second, first, retried].map(({ task }) => [task.data, task.attempt]),
      [
        ['second', 1],
        ['first', 2],
        ['third', 2],
      ],
    )
  })

  test('a server that dies fails its request and its stream, which run nowhere else', async (t, { service, spawn }) => {
    const doomed = spawn(async (messaging) => {
      async function* chunks() {
        yield* [0, 1]
        await new Promise(() => {})
      }
      await messaging
        .service('work')
        .serve((kind) => (kind === 'stream' ? chunks() : new Promise(() => console.log('begun'))), { prefetch: 2 })
    })
    await service.ready()
    const response = failure(service.request('request', { timeout: Infinity }))
    const chunks = service.stream('stream', { timeout: Infinity })
    await Promise.all([doomed.line(), chunks.next()])
    const waiting = service.request('waiting')
    const seen = []
    await service.serve((kind) => seen.push(kind))
    await doomed.kill()
    t.is((await response).code, 'UNAVAILABLE')
    await t.throwsAsync(collect(chunks), { code: 'UNAVAILABLE' })
    await waiting
    t.deepEqual(seen, ['waiting'])
  })

  test('calls pass over a server that died while idle', async (t, { service, spawn, messaging }) => {
    const doomed = spawn((own) => own.service('work').serve(() => 'doomed'))
    await service.ready()
    t.is(await service.request(1), 'doomed')
    await service.serve(() => 'alive')
    await doomed.kill()
    // One call may be on its way before the death is known.
    await Promise.all([failure(service.request(1)), messaging.queues()])
    for (const number of [1, 2, 3]) t.is(await service.request(number), 'alive')
  })

  test("a caller that dies aborts its handler's signal and its question", async (t, { service, spawn }) => {
    const server = await manualServer(service)
    const doomed = spawn((own) => own.service('work').request(1, { answer: () => new Promise(() => {}) }))
    const { call } = await server.next()
    const answer = call.ask('there?')
    await doomed.kill()
    t.is((await aborted(call)).code, 'UNAVAILABLE')
    await t.throwsAsync(answer, { code: 'UNAVAILABLE' })
  })

  test('a durable subscriber that dies loses nothing, and the order holds', async (t, { topic, spawn }) => {
    const doomed = spawn(async (own) => {
      await own.topic('news').subscribe('>', () => new Promise(() => console.log('begun')), { durable: 'd' })
      console.log('subscribed')
    })
    await doomed.line()
    await Promise.all([topic.publish('a', 1), topic.publish('a', 2), doomed.line()])
    await doomed.kill()
    t.deepEqual(await (await listen(topic, '>', { durable: 'd' })).take(2), [1, 2])
  })
}
