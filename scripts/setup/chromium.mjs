// A headless Chromium for the dashboard's tests and its screenshot.
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { installWithApt } from './apt.mjs'
import { probe, say, SetupError } from './commands.mjs'
import { tool } from './packages.mjs'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']

/** @type {Promise<string> | undefined} */
let found

/**
 * The path of a Chromium: the one that `CHROMIUM` names, or one on PATH, or else one that is installed now.
 * @returns {Promise<string>}
 */
export function chromium() {
  return (found ??= find())
}

/** @returns {Promise<import('playwright-core').Browser>} */
export async function launchChromium() {
  const { chromium: launcher } = await import('playwright-core')
  return launcher.launch({ executablePath: await chromium(), args: ['--disable-gpu', '--disable-quic'] })
}

/** @returns {Promise<string>} */
async function find() {
  const named = process.env.CHROMIUM
  if (named && !existsSync(named)) throw new SetupError(`CHROMIUM is ${named}, and there is no such file.`)
  const downloaded = (await import('playwright-core')).chromium.executablePath()
  const look = () => named || onPath() || (existsSync(downloaded) ? downloaded : undefined)
  const present = look()
  if (present) return present
  for (const install of [() => installWithApt(['chromium']), installFromPlaywright]) {
    await install().catch((error) => say(error.message))
    const installed = look()
    if (installed) return installed
  }
  throw new SetupError('Missing: Chromium, for the tests of the dashboard. Install it, or set CHROMIUM to its path.')
}

/**
 * Ubuntu's package is a stub that fails without snapd, so a file counts only if it runs.
 * @returns {string | undefined}
 */
function onPath() {
  const folders = (process.env.PATH ?? '').split(delimiter)
  const files = NAMES.flatMap((name) => folders.map((folder) => join(folder, name)))
  return files.find((file) => existsSync(file) && probe(file, ['--version']))
}

/** @returns {Promise<void>} */
function installFromPlaywright() {
  say("Fetching Playwright's Chromium.")
  return tool('playwright-core', ['install', '--no-shell', 'chromium'])
}
