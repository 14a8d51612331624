// The manual's pages, and their js and ts blocks.
import { readdirSync, readFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { root } from '../support/processes.js'

/** Its blocks need an installed package, so the tests of installing run them. */
const TESTED_ELSEWHERE = 'docs/installing.md'

const BLOCK = /^(?: *<!-- untested: (.+) -->\n\n)?( *)```(js|javascript|mjs|ts|typescript)\b.*\n([^]*?)^\2```$/gm

export const guides = readdirSync(join(root, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`)

export const read = (path) => readFileSync(join(root, path), 'utf8').replaceAll('\r\n', '\n')

/** `line` is that of the opening fence. `untested` is the reason in a `<!-- untested: REASON -->` above it. */
export function blocksOf(text) {
  return [...text.matchAll(BLOCK)].map(({ index, 1: untested, 3: language, 4: code }) => ({
    line: text.slice(0, index).split('\n').length + (untested ? 2 : 0),
    extension: language.startsWith('t') ? 'ts' : 'js',
    code,
    untested,
  }))
}

/** The pages that have blocks to test, with those blocks. */
export const pages = ['README.md', 'CONTRIBUTING.md', ...guides]
  .filter((path) => path !== TESTED_ELSEWHERE)
  .map((path) => ({ path, name: basename(path, '.md'), blocks: blocksOf(read(path)).filter((it) => !it.untested) }))
  .filter(({ blocks }) => blocks.length > 0)
