// Request-response and publish-subscribe. Each checks every message.
import assert from 'node:assert/strict'
import { makePayloads } from '../data.js'

/** @import { Messenger, Trial, Workload } from '../types.js' */

const BURST = 1000

/** @type {Workload<Messenger>[]} */
export const messagingWorkloads = [
  { name: 'request', title: 'Request, one at a time', run: (trial) => requests(trial, 1) },
  { name: 'request-concurrent', title: '100 requests in flight', run: (trial) => requests(trial, 100) },
  { name: 'publish', title: 'Publish to one subscriber', run: publish },
]

/**
 * @param {Trial<Messenger>} trial
 * @param {number} callers
 */
async function requests({ subject, time, settings }, callers) {
  const payloads = makePayloads(BURST)
  await time({ operations: 10 * settings.tasks }, async (more) => {
    let next = 0
    const caller = async () => {
      while (more(next)) {
        const payload = payloads[next++ % BURST]
        if ((await subject.request(payload)) !== payload) assert.fail('Wrong response')
      }
    }
    await Promise.all(Array.from({ length: callers }, caller))
    return next
  })
}

/**
 * Each burst has arrived before the next is sent, so the rate is of messages handled and none is dropped.
 * @param {Trial<Messenger>} trial
 */
async function publish({ subject, time, settings }) {
  const payloads = makePayloads(BURST)
  let received = 0
  let wrong = 0
  let endBurst = () => {}
  await subject.subscribe((data) => {
    if (data !== payloads[received % BURST]) wrong++
    if (++received % BURST === 0) endBurst()
  })
  await time({ operations: 10 * settings.tasks }, async (more) => {
    while (more(received)) {
      const arrived = new Promise((resolve) => (endBurst = () => resolve(undefined)))
      await Promise.all([arrived, ...payloads.map((payload) => subject.publish(payload))])
    }
    return received
  })
  assert.equal(wrong, 0, 'Wrong messages, or in the wrong order')
}
