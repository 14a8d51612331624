// A paced mix of every kind of work, under which memory, descriptors and disk must stay flat.
import { execFile } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'

const MiB = 2 ** 20
/** How far the peak of the last third may pass that of the middle third. The first third fills the caches. */
const SLACK = { rss: 24 * MiB, heap: 2 * MiB, buffers: 4 * MiB, descriptors: 8, disk: 16 * MiB }

export async function run({ seed, long, log }) {
  const samples = await soak(seed, long ? 600_000 : 1000, long ? log : () => {})
  if (!long) return
  const third = Math.floor(samples.length / 3)
  const peak = (name, part) => Math.max(...part.map((sample) => sample[name]))
  const grown = Object.keys(SLACK).filter((name) => {
    const [before, after] = [peak(name, samples.slice(third, -third)), peak(name, samples.slice(-third))]
    log(`peak ${name}: ${show(name, before)} in the middle third, ${show(name, after)} in the last`)
    return after > before + SLACK[name]
  })
  if (grown.length > 0) throw new Error(`Not flat: ${grown.join(', ')}`)
}

function show(name, value) {
  return name === 'descriptors' || name === 'rounds' ? value : `${(value / MiB).toFixed(1)} MiB`
}

/** The work has a process of its own, so that the figures are its alone. */
async function soak(seed, duration, log) {
  const folder = mkdtempSync(join(tmpdir(), 'rockery-soak-'))
  const args = ['--expose-gc', fileURLToPath(new URL('soak.child.js', import.meta.url)), folder, seed, duration]
  const samples = []
  try {
    await new Promise((resolve, reject) => {
      const options = { timeout: duration + 120_000, killSignal: 'SIGKILL' }
      const child = execFile(process.execPath, args.map(String), options, (error) =>
        error ? reject(error) : resolve(),
      )
      createInterface({ input: child.stdout }).on('line', (line) => {
        const sample = JSON.parse(line)
        const figures = Object.entries(sample).map(([name, value]) => `${name} ${show(name, value)}`)
        if (samples.push(sample) % 6 === 0) log(figures.join(', '))
      })
    })
    return samples
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
