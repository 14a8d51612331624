// Skips a step whose inputs and outputs are as it last left them. Contents decide, since a checkout resets file times.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { digest } from './cache.mjs'
import { root } from './commands.mjs'

/** Holds the stamps and unfinished outputs. It is inside the checkout, so a rename from it is atomic. */
export const buildFolder = join(root, '.build')

/**
 * Every file at or under `path`, in a fixed order. Both are relative to `base`.
 * @param {string} base
 * @param {string} [path]
 * @returns {string[]}
 */
export function filesUnder(base, path = '.') {
  const stats = statSync(join(base, path), { throwIfNoEntry: false })
  if (!stats?.isDirectory()) return stats ? [path] : []
  return readdirSync(join(base, path))
    .toSorted()
    .flatMap((name) => filesUnder(base, join(path, name)))
}

/**
 * @param {string[]} paths
 * @returns {string}
 */
function contentsOf(paths) {
  const files = paths.flatMap((path) => filesUnder(root, path))
  return digest(files.flatMap((file) => [file, readFileSync(join(root, file))]))
}

/**
 * Runs `step` unless it is up to date. Paths are files or folders of the checkout.
 * @param {{ name: string, inputs: string[], outputs: () => string[], settings?: unknown }} stamp
 * @param {() => Promise<void>} step
 * @returns {Promise<void>}
 */
export async function whenChanged({ name, inputs, outputs, settings }, step) {
  const file = join(buildFolder, `${name}.stamp`)
  // Taken before the step, so that an edit made while it runs is built next time.
  const before = digest([contentsOf(inputs), JSON.stringify([process.platform, process.arch, settings])])
  const stamp = () => `${before} ${contentsOf(outputs())}\n`
  if (existsSync(file) && readFileSync(file, 'utf8') === stamp()) return
  mkdirSync(buildFolder, { recursive: true })
  await step()
  writeFileSync(file, stamp())
}
