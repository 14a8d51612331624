// A process of its own for one contender on one workload. It sends its outcome to the runner.
import { suites } from './workloads/index.js'

/** @import { Contender, Outcome, Settings } from './types.js' */

/**
 * @param {{ contender: Contender, workload: string, place: string, settings: Settings }} order
 * @returns {Promise<Outcome>}
 */
async function runTrial({ contender, workload: name, place, settings }) {
  const workload = suites[contender.suite].find((candidate) => candidate.name === name)
  if (!workload) throw new Error(`There is no workload ${name}`)
  const adapter = await import(`./adapters/${contender.adapter}`)
  const start = () => adapter[contender.variant ?? 'open'](place, settings)

  let instance = await start()
  if (workload.needs && !instance[workload.needs]) {
    await instance.close()
    return { unsupported: true }
  }
  let rate = NaN
  await workload.run({
    settings,
    async open() {
      await instance.close()
      return (instance = await start())
    },
    async time(operations, body) {
      globalThis.gc?.()
      const started = performance.now()
      await body()
      rate = (1000 * operations) / (performance.now() - started)
    },
  })
  await instance.close()
  return { sample: { rate, peakMemory: process.resourceUsage().maxRSS * 1024 } }
}

const outcome = await runTrial(JSON.parse(process.argv[2])).catch((error) => ({ error: `${error}`.split('\n')[0] }))
process.send?.(outcome, () => process.exit())
