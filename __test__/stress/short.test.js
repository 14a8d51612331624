// Each scenario of `npm run stress`, briefly.
import test from 'ava'
import { names, runScenario } from './scenarios.js'

for (const name of names) {
  test.serial(`${name}, in a short run with seed 1`, async (t) => {
    await runScenario(name, { seed: 1, long: false, log: t.log })
    t.pass()
  })
}
