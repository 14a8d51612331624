// The tarball on each version of Node.js, on a machine that has nothing else.
import { execFileSync } from 'node:child_process'
import { symlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import test from 'ava'
import { NODE_VERSIONS, nodeBinary } from '../../../scripts/setup/node.mjs'
import { temporaryFolder } from '../../support/folders.js'
import { commonJsExample, emptyProject, example, expectBothRun, install, output, pack } from '../projects.js'

const project = emptyProject(test)

/** An environment whose PATH has these programs and no other, so no compiler. */
function onlyPrograms(folder, programs) {
  for (const [name, path] of Object.entries(programs)) symlinkSync(path, join(folder, name))
  return { ...process.env, PATH: folder }
}

const installer = emptyProject(test)

test.before(async () => {
  const { tarball } = await pack(project)
  const npm = execFileSync('sh', ['-c', 'command -v npm'], { encoding: 'utf8' }).trim()
  await install(project, ['--ignore-scripts', tarball], onlyPrograms(installer, { node: process.execPath, npm }))
  writeFileSync(join(project, 'example.mjs'), example)
  writeFileSync(join(project, 'example.cjs'), commonJsExample)
})

for (const version of NODE_VERSIONS) {
  for (const [kind, file] of Object.entries({ ESM: 'example.mjs', CommonJS: 'example.cjs' })) {
    test(`on Node ${version} without a compiler, the tarball runs the example as ${kind}, and the command line`, async (t) => {
      const env = onlyPrograms(temporaryFolder(t), { node: await nodeBinary(version) })
      t.is(await output(t, ['node', '--version'], { env }), `v${version}\n`)
      const commandLine = [join(project, 'node_modules/.bin/rockery')]
      await expectBothRun(t, { program: ['node', join(project, file)], commandLine, env })
    })
  }
}
