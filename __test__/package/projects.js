// Projects outside the checkout that install the package as a user does.
import { execFile } from 'node:child_process'
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join, relative, sep } from 'node:path'
import { promisify } from 'node:util'
import { temporaryFolder } from '../support/folders.js'
import { root, startProcess } from '../support/processes.js'

export const read = (...path) => readFileSync(join(root, ...path), 'utf8').replaceAll('\r\n', '\n')
export const manifest = JSON.parse(read('package.json'))
export const addon = readdirSync(root).find((name) => name.endsWith('.node'))
export const licences = addon.replace(/node$/, 'licenses.txt')

/** The README's first example, as an ES module and as CommonJS. */
export const example = read('README.md').match(/```js\n(.*?)```/s)[1]
export const commonJsExample = example.replace(
  /^import (.*?) from 'rockery'(.*)$/s,
  "const $1 = require('rockery')\nvoid (async () => {$2})()",
)

export function npm(cwd, args, env) {
  return promisify(execFile)('npm', args, { cwd, env, shell: process.platform === 'win32' })
}

/** An empty project, which goes away after the file's tests. */
export function emptyProject(test) {
  const project = mkdtempSync(join(tmpdir(), 'rockery-test-'))
  test.after.always(() => rmSync(project, { recursive: true, force: true }))
  writeFileSync(join(project, 'package.json'), '{}')
  return project
}

/** Packs the checkout into `folder`. Without scripts, that takes what is built and rebuilds nothing under other tests. */
export async function pack(folder) {
  const { stdout } = await npm(root, ['pack', '--json', '--ignore-scripts', '--pack-destination', folder])
  const { filename, files } = Object.values(JSON.parse(stdout))[0]
  return { tarball: join(folder, filename), paths: files.map((file) => file.path) }
}

export function install(project, args, env) {
  return npm(project, ['install', '--prefer-offline', '--no-audit', '--no-fund', ...args], env)
}

/** The arguments that install these packages at the versions in our lock file. */
export function asLocked(...names) {
  const { packages } = JSON.parse(read('package-lock.json'))
  return names.map((name) => `${name}@${packages[`node_modules/${name}`].version}`)
}

/** Every link and picture of the Markdown in an installed package. `target` is a URL, or else a path from `folder`. */
export function linksIn(folder) {
  const pages = readdirSync(folder, { recursive: true }).filter((path) => path.endsWith('.md'))
  return pages.flatMap((page) => {
    const prose = readFileSync(join(folder, page), 'utf8').replaceAll(/```.*?```|`.*?`/gs, '')
    return (prose.match(/(?<=\]\(|^\[.+\]: )[^\s#)]+/gm) ?? []).map((link) => {
      if (URL.canParse(link)) return { page, target: link, isDead: false }
      const file = join(folder, dirname(page), link)
      return { page, target: relative(folder, file).replaceAll(sep, '/'), isDead: !existsSync(file) }
    })
  })
}

/** Gives what a command prints, which must succeed. */
export async function output(t, [command, ...args], options) {
  const { code, stdout, stderr } = await startProcess(t, command, args, options).ended
  t.is(code, 0, stdout + stderr)
  return stdout
}

/** Runs the README's example in an empty folder, and then has the command line read what it stored. */
export async function expectBothRun(t, { program, commandLine, env }) {
  const options = { cwd: temporaryFolder(t), env }
  t.is(await output(t, program, options), "Shipped { item: 'fern' }\n")
  t.regex(await output(t, [...commandLine, 'get', './data', 'order:1'], options), /fern/)
}
