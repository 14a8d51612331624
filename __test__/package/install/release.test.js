// The tarballs that the workflow would publish. Those of Linux are built on Debian 12, and so must these be.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { assemble } from '../../../scripts/assemble.mjs'
import { temporaryFolder } from '../../support/folders.js'
import { root } from '../../support/processes.js'
import {
  addon,
  emptyProject,
  example,
  expectBothRun,
  install,
  licences,
  linksIn,
  manifest,
  output,
  pack,
  read,
} from '../projects.js'

const REPOSITORY = 'https://example.com/ferns/rockery'

const project = emptyProject(test)
const name = `rockery-${addon.split('.')[1]}`
const main = join(project, `rockery-${manifest.version}.tgz`)
const platform = join(project, 'platforms', `${name}-${manifest.version}.tgz`)
const installed = (...path) => join(project, 'node_modules', ...path)
const tool = (program) => join(root, 'node_modules/.bin', program)

test.before(async () => {
  // The workflow names the repository in this way.
  await assemble(root, project, { ...manifest, repository: { type: 'git', url: `git+${REPOSITORY}.git` } })
  await install(project, ['--ignore-scripts', main, platform])
})

test("the main package without its addon runs the example and the command line beside the platform's", async (t) => {
  t.false(existsSync(installed('rockery', addon)))
  writeFileSync(join(project, 'example.mjs'), example)
  const program = [process.execPath, join(project, 'example.mjs')]
  await expectBothRun(t, { program, commandLine: [installed('.bin/rockery')] })
})

test('the main package asks for exactly the platform packages of its release, and has no script', (t) => {
  const { optionalDependencies, scripts } = JSON.parse(readFileSync(installed('rockery/package.json'), 'utf8'))
  t.deepEqual(optionalDependencies, { [name]: manifest.version })
  t.is(scripts, undefined)
})

test("no link of the main package's manual is dead, and those to tests lead to the release's tag", (t) => {
  const links = linksIn(installed('rockery'))
  t.deepEqual(
    links.filter(({ isDead }) => isDead),
    [],
  )
  t.true(links.some(({ target }) => target.startsWith(`${REPOSITORY}/blob/v${manifest.version}/__test__/`)))
})

test("the platform's package holds the addon and the licences, and no more", (t) => {
  t.deepEqual(readdirSync(installed(name)).toSorted(), ['LICENSE', 'README.md', 'package.json', licences, addon])
})

test('an addon without its licences is not packed', async (t) => {
  const folder = temporaryFolder(t)
  writeFileSync(join(folder, addon), '')
  await t.throwsAsync(assemble(folder, folder), { message: `Missing: ${join(folder, licences)}.` })
})

test('publint finds nothing in any tarball', async (t) => {
  for (const tarball of [main, platform, (await pack(temporaryFolder(t))).tarball]) {
    t.regex(await output(t, [tool('publint'), '--strict', tarball]), /All good/)
  }
})

test('arethetypeswrong finds nothing', async (t) => {
  t.regex(await output(t, [tool('attw'), main]), /No problems found/)
})

test('the addon is stripped', async (t) => {
  const sections = await output(t, ['readelf', '--sections', '--wide', installed(name, addon)])
  t.regex(sections, /\.dynsym/)
  t.notRegex(sections, /\.symtab|\.debug_/)
})

test('the addon needs no newer glibc or libstdc++ than the docs state, and no other library', async (t) => {
  const needs = await output(t, ['readelf', '--dynamic', '--version-info', '--wide', installed(name, addon)])
  for (const library of ['GLIBC', 'GLIBCXX', 'CXXABI']) {
    const versions = new RegExp(`(?<=\\b${library}_)\\d+(\\.\\d+)+`, 'g')
    const [stated] = read('docs/installing.md').match(versions)
    const newer = needs.match(versions).filter((version) => version.localeCompare(stated, 'en', { numeric: true }) > 0)
    t.deepEqual([...new Set(newer)], [], `Newer than ${library}_${stated}. Build a release on Debian 12.`)
  }
  const libraries = needs.match(/(?<=Shared library: \[)[^\]]+/g)
  t.deepEqual(
    libraries.filter((library) => !/^(libstdc\+\+|libgcc_s|libm|libc|ld-linux.*)\.so/.test(library)),
    [],
  )
})
