// Runs one workload on one contender, and holds the clock.

/** @import { More, Sample, Settings, Workload } from './types.js' */

const OPERATIONS_BETWEEN_LOOKS = 64

/**
 * Rejects if the contender fails or gives a wrong answer.
 * @template {{ close(): unknown }} T
 * @param {Workload<T>} workload
 * @param {import('./types.js').Open<T>} open
 * @param {string} place
 * @param {Settings} settings
 * @returns {Promise<Sample>}
 */
export async function measure(workload, open, place, settings) {
  const start = () => open(place, { ...settings, durable: workload.durable })
  const sample = { rate: NaN, operations: 0 }
  let subject = await start()
  await workload.run({
    subject,
    place,
    settings,
    record: (figures) => void Object.assign(sample, figures),
    async reopen() {
      await subject.close()
      return (subject = await start())
    },
    async time({ operations: most, seconds = settings.seconds }, body) {
      globalThis.gc?.()
      const started = performance.now()
      const operations = await body(until(most, started + 1000 * seconds))
      const rate = (1000 * operations) / (performance.now() - started)
      Object.assign(sample, { rate, operations, peakMemory: process.resourceUsage().maxRSS * 1024 })
      return operations
    },
  })
  await subject.close()
  return sample
}

/**
 * @param {number} most
 * @param {number} deadline
 * @returns {More}
 */
function until(most, deadline) {
  let nextLook = 1
  return (done) => {
    if (done < nextLook) return true
    if (done >= most || performance.now() >= deadline) return false
    nextLook = Math.min(most, done + OPERATIONS_BETWEEN_LOOKS)
    return true
  }
}
