import { cpSync, existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import test from 'ava'
import { temporaryFolder } from '../../support/folders.js'
import { root } from '../../support/processes.js'
import { emptyProject, example, expectBothRun, install, licences, output } from '../projects.js'

const project = emptyProject(test)

/** A repository of the working tree, so that what is not committed yet is tested too. */
async function repositoryOfWorkingTree(t) {
  const cwd = temporaryFolder(t)
  const listed = await output(t, ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'])
  for (const file of listed.split('\0')) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(cwd, file))
  }
  const git = ['git', '-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false']
  for (const args of [['init'], ['add', '.'], ['commit', '--message=Test']]) await output(t, [...git, ...args], { cwd })
  return cwd
}

test("installed from a git URL, the package builds itself and runs the README's example and the command line", async (t) => {
  const url = `git+${pathToFileURL(await repositoryOfWorkingTree(t))}`
  // Only our own two crates are compiled again.
  await install(project, [url], { CARGO_TARGET_DIR: join(root, 'target'), ...process.env })
  writeFileSync(join(project, 'example.mjs'), example)
  await expectBothRun(t, {
    program: [process.execPath, join(project, 'example.mjs')],
    commandLine: [join(project, 'node_modules/.bin/rockery')],
  })
  t.true(existsSync(join(project, 'node_modules/rockery', licences)))
})
