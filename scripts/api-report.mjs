// Writes api-report.txt: the declarations in dist/ that users can reach, without comments. `--print` only prints it.
import { writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, normalize } from 'node:path'
import { root } from './setup/commands.mjs'

/** @import * as TS from 'typescript' */

// An import would first scan all of it for the names that it exports, which takes a second.
/** @type {typeof TS} */
const ts = createRequire(import.meta.url)('typescript')

const ENTRIES = {
  rockery: 'dist/index.d.ts',
  'rockery/level': 'dist/src/level/index.d.ts',
  'rockery/dashboard': 'dist/src/dashboard/index.d.ts',
}

const files = Object.values(ENTRIES).map((file) => join(root, file))
const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [], noLib: true })
const checker = program.getTypeChecker()
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed })
/** @type {Map<TS.Node, string>} */
const reached = new Map()

/**
 * Records a symbol's declarations, and all of ours that they name: a change to those breaks users too.
 * @param {TS.Symbol} symbol
 * @returns {void}
 */
function reach(symbol) {
  const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
  for (const declaration of target.declarations ?? []) {
    const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration
    const file = node.getSourceFile()
    if (node.parent !== file || reached.has(node) || !normalize(file.fileName).startsWith(join(root, 'dist'))) continue
    const text = printer.printNode(ts.EmitHint.Unspecified, node, file).replace(/^(export )?(declare )?/, '')
    reached.set(node, text.replaceAll(/import\("\.[^"]*"\)\./g, ''))
    visit(node)
  }
}

/**
 * @param {TS.Node} node
 * @returns {void}
 */
function visit(node) {
  const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)
  if (symbol) reach(symbol)
  ts.forEachChild(node, visit)
}

const lists = Object.keys(ENTRIES).map((entry, index) => {
  const file = program.getSourceFile(files[index])
  const module = file && checker.getSymbolAtLocation(file)
  if (!module) throw new Error(`Missing: ${files[index]}. Run npm run build.`)
  const names = checker.getExportsOfModule(module).map((symbol) => {
    reach(symbol)
    return `  ${symbol.declarations?.some(ts.isTypeOnlyExportDeclaration) ? 'type ' : ''}${symbol.name}`
  })
  return [`${entry} exports:`, ...names.toSorted()].join('\n')
})

const report = `${[...lists, ...[...reached.values()].toSorted()].join('\n\n')}\n`
if (process.argv.includes('--print')) process.stdout.write(report)
else writeFileSync(join(root, 'api-report.txt'), report)
