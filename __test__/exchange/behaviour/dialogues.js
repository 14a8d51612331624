import { deferred } from '../../queue/workers.js'
import { failure, mailbox, manualServer, never, oddThrows, raise } from '../receivers.js'

export default function dialogues(test) {
  test('two at once with two servers each stay with their own server and caller', async (t, { join }) => {
    const begun = mailbox()
    const both = begun.take(2)
    for (const server of 'ab') {
      async function converse(caller, call) {
        begun.put(server)
        await both
        return [server, caller, await call.ask(`${server}1`), await call.ask(`${server}2`)]
      }
      await (await join()).service('work').serve(converse, { prefetch: 1 })
    }
    const talk = async (name) => (await join()).service('work').request(name, { answer: (asked) => name + asked })
    const [x, y] = await Promise.all([talk('x'), talk('y')])
    t.deepEqual(x, [x[0], 'x', `x${x[0]}1`, `x${x[0]}2`])
    t.deepEqual(y, [y[0], 'y', `y${y[0]}1`, `y${y[0]}2`])
    t.not(x[0], y[0])
  })

  test('answers find their questions in any order', async (t, { service }) => {
    await service.serve((_, call) => {
      const [first, second] = [call.ask('first'), call.ask('second')]
      return second.then(async (answer) => [await call.ask('third'), answer, await first])
    })
    const late = deferred()
    function answer(question) {
      if (question === 'third') late.resolve('FIRST')
      return question === 'first' ? late.promise : question.toUpperCase()
    }
    t.deepEqual(await service.request(1, { answer }), ['THIRD', 'SECOND', 'FIRST'])
  })

  test('a question fails if the answer throws or is missing', async (t, { service }) => {
    await service.serve((_, call) => call.ask('why?').catch(({ code, cause }) => [code, cause.name, cause.code]))
    const answer = () => raise(Object.assign(new TypeError('no'), { code: 'E_NO' }))
    t.deepEqual(await service.request(1, { answer }), ['REMOTE', 'TypeError', 'E_NO'])
    t.deepEqual(await service.request(1), ['REMOTE', 'RockeryError', 'UNSUPPORTED'])
    for (const odd of oddThrows()) t.is((await service.request(1, { answer: () => raise(odd) }))[0], 'REMOTE')
  })

  test('cancelling fails every open question, awaited yet or not', async (t, { service }) => {
    const server = await manualServer(service)
    const controller = new AbortController()
    const response = failure(service.request(1, { answer: never, signal: controller.signal }))
    const { call } = await server.next()
    const [first, second] = [call.ask(1), call.ask(2)]
    controller.abort()
    await t.throwsAsync(first, { code: 'CANCELLED' })
    await new Promise(setImmediate)
    await t.throwsAsync(second, { code: 'CANCELLED' })
    await t.throwsAsync(call.ask(3), { code: 'CANCELLED' })
    await response
  })

  test('a question does not outlive the response', async (t, { service }) => {
    const server = await manualServer(service)
    const response = service.request(1, { answer: never })
    const { call, resolve } = await server.next()
    const open = call.ask(1)
    resolve()
    await response
    await t.throwsAsync(open, { code: 'CLOSED' })
    await t.throwsAsync(call.ask(2), { code: 'CLOSED' })
  })
}
