// An order of messages that NATS allows, and that a real server gives too seldom to wait for.
import test from 'ava'
import { Caller } from '../../dist/src/exchange/caller.js'
import { Hub } from '../../dist/src/exchange/hub.js'

/** Gives the outcomes of a call to a server that says it is leaving, once the bus has answered `pings` in its place. */
async function callLeavingServer(t, pings) {
  const bus = new Hub()
  const closing = new AbortController()
  t.teardown(() => closing.abort())
  const caller = new Caller(bus, 'work', closing.signal)
  const say = (subject, headers) => bus.publish({ subject, headers, body: Buffer.alloc(0) })
  const outcomes = []
  await new Promise((resolve) => {
    function receive({ headers, reply }) {
      if (headers.kind === 'request') return say('service.work.news', { kind: 'gone', id: 'old' })
      say(reply, { kind: 'nobody' })
      if (--pings === 0) setImmediate(resolve)
    }
    bus.subscribe({ pattern: 'inbox.old.call', receive })
    say('service.work.news', { kind: 'here', id: 'old', prefetch: '1' })
    caller.start({ kind: 'request', body: Buffer.alloc(0), receive() {}, fail: ({ code }) => outcomes.push(code) })
  })
  return [...outcomes]
}

test('a server that is leaving gets one more ping in which to hand a call back', async (t) => {
  t.deepEqual(await callLeavingServer(t, 1), [])
  t.deepEqual(await callLeavingServer(t, 2), ['UNAVAILABLE'])
})
