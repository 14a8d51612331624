// Bundles the dashboard's page, with uPlot, into the one module that its handler serves it from.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './commands.mjs'

const page = join(root, 'src/dashboard/page')

/**
 * @param {string} dist The folder that is, or will become, dist/.
 * @returns {Promise<void>}
 */
export async function buildPage(dist) {
  // Not imported at the top: in a fresh clone this file is loaded before the packages are installed.
  const { build } = await import('esbuild')
  /** @param {string} entry */
  const bundle = async (entry) => {
    const entryPoints = [join(page, entry)]
    const { outputFiles } = await build({ entryPoints, bundle: true, minify: true, format: 'esm', write: false })
    return outputFiles[0].text
  }
  const licence = `/*! Includes uPlot.\n\n${readFileSync(join(root, 'node_modules/uplot/LICENSE'), 'utf8')}*/\n`
  const assets = Object.entries({
    'index.html': { type: 'text/html', text: readFileSync(join(page, 'index.html'), 'utf8') },
    'icon.svg': { type: 'image/svg+xml', text: readFileSync(join(page, 'icon.svg'), 'utf8') },
    'page.css': { type: 'text/css', text: await bundle('styles/index.css') },
    'page.js': { type: 'text/javascript', text: licence + (await bundle('main.ts')) },
  })
  const folder = join(dist, 'src/dashboard')
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, 'assets.js'), `export const assets = new Map(${JSON.stringify(assets)})\n`)
}
