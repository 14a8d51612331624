import test from 'ava'
import { startNode } from '../support/processes.js'

test('right use of the declarations compiles, and each misuse does not', async (t) => {
  const { code, stdout } = await startNode(t, ['node_modules/typescript/bin/tsc', '--project', '__test__/types']).ended
  t.is(stdout, '')
  t.is(code, 0)
})
