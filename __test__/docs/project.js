// Makes a user's project of the pages: a folder for each page, and in it a module for each block.
import { copyFileSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, relative } from 'node:path'
import { root } from '../support/processes.js'

// An import would first scan all of it for the names that it exports, which takes a second.
const ts = createRequire(import.meta.url)('typescript')

const OPTIONS = {
  target: 'es2023',
  lib: ['es2023', 'esnext.disposable'],
  module: 'nodenext',
  types: ['node'],
  typeRoots: [join(root, 'node_modules/@types')],
  strict: true,
  checkJs: true,
  skipLibCheck: true,
}

/** `npm test` installs none of the benchmark's peers, so another abstract-level database plays this one. */
const CLASSIC_LEVEL = "export { RockeryLevel as ClassicLevel } from 'rockery/level'\n"

/**
 * Writes and compiles `pages` under `folder`. Gives the compiler's `errors`, and for each page its `programs`: the
 * folder to run it in and its modules, in order. `nats` is the URL of the server that blocks are to use.
 */
export function buildProject(folder, pages, nats) {
  const project = join(folder, 'project')
  const [source, built] = [join(project, 'source'), join(project, 'built')]
  write(project, 'package.json', '{ "type": "module" }')
  for (const name of ['index.js', 'index.d.ts']) write(join(project, 'node_modules/classic-level'), name, CLASSIC_LEVEL)
  write(join(project, 'node_modules/classic-level'), 'package.json', '{ "type": "module", "exports": "./index.js" }')
  symlinkSync(root, join(project, 'node_modules/rockery'), 'junction')
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'), 'junction')

  const files = pages.flatMap((page) => writePage(join(source, page.name), page, nats))
  const { options } = ts.convertCompilerOptionsFromJson({ ...OPTIONS, rootDir: source, outDir: built }, project)
  // As tsc does, it skips the doc comments of declarations.
  const host = { ...ts.createCompilerHost(options), jsDocParsingMode: ts.JSDocParsingMode.ParseForTypeErrors }
  const program = ts.createProgram(files, options, host)
  const errors = ts.getPreEmitDiagnostics(program).flatMap((diagnostic) => describe(diagnostic, source))
  program.emit()
  const programOf = ({ name, blocks }) => ({ cwd: join(built, name), modules: blocks.map(({ line }) => `${line}.js`) })
  return { errors, programs: new Map(pages.map((page) => [page.name, programOf(page)])) }
}

function writePage(folder, { name, blocks }, nats) {
  const own = join(root, '__test__/docs/preludes', `${name}.ts`)
  const prelude = existsSync(own) ? readFileSync(own, 'utf8') : 'export {}'
  const files = [write(folder, 'prelude.ts', prelude)]
  const offered = namesOf(prelude, isExported)
  for (const { line, extension, code } of blocks) {
    const declared = namesOf(code)
    const borrowed = offered.filter((it) => !declared.includes(it))
    // Blank lines give errors the line numbers of the page. An import is hoisted, so the prelude's can come last.
    const text = `${'\n'.repeat(line)}${onOurPorts(code, nats)}\nimport { ${borrowed} } from './prelude.js'\n`
    files.push(write(folder, `${line}.${extension}`, text))
    // As docs/tracing.md tells its reader to.
    if (code.includes('./instrument.js')) {
      copyFileSync(join(root, 'examples/tracing/instrument.js'), join(folder, 'instrument.js'))
    }
  }
  return files
}

/** Whatever listens on the ports that the pages name is not ours. */
function onOurPorts(code, nats) {
  return code.replaceAll(/[\w.]+:4222\b/g, new URL(nats).host).replaceAll(/\.listen\(\d+/g, '.listen(0')
}

function isExported(statement) {
  return ts.isExportDeclaration(statement) || statement.modifiers?.[0].kind === ts.SyntaxKind.ExportKeyword
}

/** The names that the top-level statements of `code` declare, import or export. */
function namesOf(code, filter = () => true) {
  const names = []
  function visit(node) {
    if (ts.isIdentifier(node)) names.push(node.text)
    else if (ts.isImportClause(node)) ts.forEachChild(node, visit)
    else if (node.name) visit(node.name)
    else ts.forEachChild(node, visit)
  }
  const declares = (it) =>
    it.name || ts.isVariableStatement(it) || ts.isImportDeclaration(it) || ts.isExportDeclaration(it)
  ts.createSourceFile('block.ts', code, ts.ScriptTarget.Latest)
    .statements.filter(declares)
    .filter(filter)
    .forEach(visit)
  return names
}

function describe({ file, start, messageText }, source) {
  const message = ts.flattenDiagnosticMessageText(messageText, '\n')
  if (!file) return [message]
  // JavaScript cannot write `queue<Mail>('mail')`, so its payloads are `unknown`, and using one is no mistake.
  if (file.fileName.endsWith('.js') && /type 'unknown'/i.test(message)) return []
  return [`${relative(source, file.fileName)}, line ${file.getLineAndCharacterOfPosition(start).line + 1}: ${message}`]
}

function write(folder, name, text) {
  mkdirSync(folder, { recursive: true })
  writeFileSync(join(folder, name), text)
  return join(folder, name)
}
