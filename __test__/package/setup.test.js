// What `npm test` says before it starts, on a machine that lacks something.
import { join } from 'node:path'
import test from 'ava'
import { temporaryFolder } from '../support/folders.js'
import { root, startNode } from '../support/processes.js'

test('the programs that the tests need are all named at once when they are missing', async (t) => {
  const source = `
    import { main } from './commands.mjs'
    import { requireTestPrograms } from './programs.mjs'
    await main(requireTestPrograms)`
  // This PATH has no apt-get either, so nothing is installed.
  const options = { cwd: join(root, 'scripts/setup'), env: { PATH: temporaryFolder(t) } }
  const { code, stderr } = await startNode(t, ['--input-type=module', '--eval', source], options).ended
  t.is(code, 1)
  t.deepEqual(stderr.match(/(?<=Missing: )\w+/g), ['cc', 'git', 'openssl', 'prlimit', 'script', 'unshare'])
})
