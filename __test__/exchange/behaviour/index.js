// What services and topics do on every deployment.
import ava from 'ava'
import closing from './closing.js'
import deaths from './deaths.js'
import dialogues from './dialogues.js'
import durables from './durables.js'
import liveness from './liveness.js'
import misuse from './misuse.js'
import payloads from './payloads.js'
import requests from './requests.js'
import restarts from './restarts.js'
import streams from './streams.js'
import topics from './topics.js'
import turns from './turns.js'

const FEATURES = {
  requests,
  turns,
  streams,
  dialogues,
  closing,
  topics,
  durables,
  payloads,
  misuse,
  deaths,
  restarts,
  liveness,
}

/**
 * Declares the suite. Each test gets what `deploy(t)` gives, and a `service` and a `topic` on its messaging. Those of the
 * features in `together` run at once, for which each needs a deployment of its own.
 */
export function exchangeBehaviour(deploy, { together = [] } = {}) {
  for (const [feature, declare] of Object.entries(FEATURES)) {
    const test = together.includes(feature) ? ava : ava.serial
    declare((title, body) =>
      test(`${feature}: ${title}`, async (t) => {
        const deployment = await deploy(t)
        const { messaging } = deployment
        await body(t, { ...deployment, service: messaging.service('work'), topic: messaging.topic('news') })
      }),
    )
  }
}
