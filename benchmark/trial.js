// A process of its own for one contender on one workload. It sends its outcome to the runner.
import { measure } from './measure.js'
import { workloads } from './workloads/index.js'

/** @import { Contender, Outcome, Settings } from './types.js' */

/**
 * @param {{ contender: Contender, workload: string, place: string, settings: Settings }} order
 * @returns {Promise<Outcome>}
 */
async function runTrial({ contender, workload: name, place, settings }) {
  const workload = workloads.find((candidate) => candidate.name === name)
  if (!workload) throw new Error(`There is no workload ${name}`)
  const adapter = await import(`./adapters/${contender.adapter}`)
  // The baseline is another program, with its own copy of the workloads.
  if (contender.role === 'baseline') return { sample: await adapter.run(workload, place, settings) }
  return { sample: await measure(workload, adapter[contender.variant ?? 'open'], place, settings) }
}

const outcome = await runTrial(JSON.parse(process.argv[2])).catch((error) => ({ error: `${error}`.split('\n')[0] }))
process.send?.(outcome, () => process.exit())
