// Gives each entry point a CommonJS file that only passes the ES module on. So there is one copy of each class, and one
// of each type, however a program or its libraries load the package.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { root } from './commands.mjs'

const CODE = "module.exports = require('./index.js')\n"

// Not `@ts-expect-error`, since `nodenext` has no error here.
const TYPES = `// @ts-ignore "module": "node16" holds that an ES module cannot be required. Each Node.js that we run on can.
export * from './index.js'
`

/**
 * Writes the files that the manifest's `exports` name for `require`.
 * @param {string} dist The folder that is, or will become, dist/.
 */
export function writeCommonJsEntries(dist) {
  /** @type {Record<string, { require?: { types: string, default: string } }>} */
  const entries = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).exports
  for (const { require: files } of Object.values(entries)) {
    if (!files) continue
    const [code, types] = [files.default, files.types].map((file) => join(dist, relative('dist', file)))
    mkdirSync(dirname(code), { recursive: true })
    writeFileSync(code, CODE)
    writeFileSync(types, TYPES)
  }
}
